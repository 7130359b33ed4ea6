{{/* One pod's tahoe.cfg. Takes (list $ SET ORDINAL). */}}
{{- define "tahoe.cfg" -}}
{{- $root := first . -}}
{{- $all := $root.Values -}}
{{- $set := index . 1 -}}
{{- $ordinal := last . -}}
{{- $pod := printf "%s-%d" $set.name $ordinal -}}
{{- $tcp := ternary "tcp6" "tcp" $all.ipv6 -}}
{{- $node := dict "nickname" $pod "ops.port" (printf "%s:%d" $tcp (int $all.ports.ops)) "log.level" $all.log.level "log.format" $all.log.format -}}
{{- $cfg := dict "node" $node -}}

{{- if eq $set.role "gateway" -}}
  {{- $shares := $set.values.shares -}}
  {{- if or (gt (int $shares.needed) (int $shares.total)) (gt (int $shares.happy) (int $shares.total)) -}}
    {{- fail "gateway.shares: needed and happy must be no more than total." -}}
  {{- end -}}
  {{- $_ := merge $node (dict "web.port" (printf "%s:%d" $tcp (int $all.ports.web)) "tub.port" "disabled" "tub.location" "disabled") -}}
  {{- $_ = set $cfg "client" (dict "shares.needed" $shares.needed "shares.happy" $shares.happy "shares.total" $shares.total) -}}
  {{- $_ = set $cfg "storage" (dict "enabled" "false") -}}
{{- else -}}
  {{- /* The inner address always stays, so that a FURL from before a change of the outer one still works here. */ -}}
  {{- $location := printf "tcp:%s.%s:%d" $pod $set.domain (int $all.ports.tub) -}}
  {{- if $set.exposed -}}
    {{- $host := include "tahoe.outsideHost" (list $set $ordinal) -}}
    {{- $port := ternary (add ($set.values.expose.firstNodePort | default 0) $ordinal) (int $all.ports.tub) (eq $set.values.expose.type "NodePort") -}}
    {{- $location = printf "tcp:%s:%d,%s" (ternary (printf "[%s]" $host) $host (contains ":" $host)) $port $location -}}
  {{- end -}}
  {{- $_ := merge $node (dict "tub.port" (printf "%s:%d" $tcp (int $all.ports.tub)) "tub.location" $location) -}}
{{- end -}}

{{- if eq $set.role "server" -}}
  {{- $_ := set $cfg "storage" (include "tahoe.store" (list $all.backend $pod) | fromJson) -}}
  {{- $_ = set $cfg.storage "accounts.root_keys" (join ", " $all.accounts.rootKeys) -}}
  {{- if eq (toString $all.accounts.anonymous) "false" -}}
    {{- $_ = set $cfg.storage "anonymous" "false" -}}
  {{- end -}}
{{- end -}}

{{- range $extra := list $set.values.config (dig "configByOrdinal" (toString $ordinal) dict $set.values) -}}
  {{- range $section, $keys := $extra -}}
    {{- $_ := set $cfg $section (get $cfg $section | default dict) -}}
    {{- range $key, $value := $keys -}}
      {{- if regexMatch "^(backend|leasedb|storage_dir|(s3|azure|postgres)\\..*|(tub|ops|web)\\.port)$" (lower $key) -}}
        {{- fail (printf "%s.config may not set %s: the chart does, from backend and ports." $set.key $key) -}}
      {{- end -}}
      {{- $_ := set (get $cfg $section) $key $value -}}
    {{- end -}}
  {{- end -}}
{{- end -}}

{{- range $section, $keys := $cfg }}
[{{ $section }}]
{{- range $key, $value := $keys }}
{{- /* Helm reads numbers as floats, and would print a large one with an exponent. */}}
{{- with ternary (toJson $value) (toString $value) (kindIs "float64" $value) }}
{{ $key }} = {{ replace "%" "%%" . }}
{{- end }}
{{- end }}
{{- end }}
{{- end }}

{{/* The [storage] keys that say where a server's shares are, as JSON. Takes (list BACKEND POD). */}}
{{- define "tahoe.store" -}}
{{- $backend := first . -}}
{{- $pod := last . -}}
{{- $keys := dict "backend" $backend.type "leasedb" $backend.leasedb -}}
{{- if eq $backend.type "s3" -}}
  {{- with $backend.s3 -}}
    {{- $_ := merge $keys (dict "s3.bucket" .bucket "s3.region" .region "s3.url" .url "s3.storage_class" .storageClass) -}}
    {{- $_ = set $keys "s3.prefix" (printf "%s/%s" (trimAll "/" .prefix) $pod | trimPrefix "/") -}}
  {{- end -}}
{{- else if eq $backend.type "azure" -}}
  {{- with $backend.azure -}}
    {{- $_ := merge $keys (dict "azure.container" .container "azure.url" .url) -}}
    {{- $_ = set $keys "azure.prefix" (printf "%s/%s" (trimAll "/" .prefix) $pod | trimPrefix "/") -}}
  {{- end -}}
{{- end -}}
{{- if $backend.postgres.existingSecret -}}
  {{- $schema := print $backend.postgres.schemaPrefix (replace "-" "_" $pod) -}}
  {{- if gt (len $schema) 63 -}}
    {{- fail "backend.postgres.schemaPrefix is too long: with a pod's name it may have 63 characters." -}}
  {{- end -}}
  {{- $_ := set $keys "postgres.schema" $schema -}}
{{- end -}}
{{- toJson $keys -}}
{{- end }}

{{/* A server's credentials, as container variables. Takes the backend. */}}
{{- define "tahoe.credentials" -}}
{{- if and (eq .type "s3") .s3.existingSecret }}
{{- range list "AWS_ACCESS_KEY_ID" "AWS_SECRET_ACCESS_KEY" }}
- name: {{ . }}
  valueFrom:
    secretKeyRef: { name: {{ quote $.s3.existingSecret }}, key: {{ . }} }
{{- end }}
{{- end }}
{{- if and (eq .type "azure") .azure.existingSecret }}
- name: TAHOE__STORAGE__AZURE_CONNECTION_STRING
  valueFrom:
    secretKeyRef: { name: {{ quote .azure.existingSecret }}, key: connection-string }
{{- end }}
{{- with .postgres.existingSecret }}
- name: TAHOE__STORAGE__POSTGRES_CONNECTION_STRING
  valueFrom:
    secretKeyRef: { name: {{ quote . }}, key: connection-string }
{{- end }}
{{- end }}
