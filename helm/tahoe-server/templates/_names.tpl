{{/* A StatefulSet's name must leave room for a hash in a label of 63 characters. */}}
{{- define "tahoe.fullname" -}}
{{- $name := .Values.fullnameOverride | default (ternary .Release.Name (printf "%s-tahoe" .Release.Name) (contains "tahoe" .Release.Name)) -}}
{{- if not (regexMatch "^[a-z][a-z0-9-]{0,39}$" $name) -}}
{{- fail "Set fullnameOverride: names must start with a letter, and have at most 40 letters, digits and dashes." -}}
{{- end -}}
{{- $name -}}
{{- end }}

{{- define "tahoe.selector" -}}
app.kubernetes.io/name: tahoe-server
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{- define "tahoe.labels" -}}
{{ include "tahoe.selector" . }}
app.kubernetes.io/version: {{ .Chart.AppVersion | quote }}
app.kubernetes.io/managed-by: {{ .Release.Service }}
helm.sh/chart: {{ printf "%s-%s" .Chart.Name .Chart.Version | replace "+" "_" }}
{{- end }}

{{/* Takes (list $ NAME). */}}
{{- define "tahoe.metadata" -}}
name: {{ index . 1 }}
namespace: {{ (first .).Release.Namespace | quote }}
labels:
  {{- include "tahoe.labels" (first .) | nindent 2 }}
{{- end }}

{{- define "tahoe.image" -}}
image: "{{ .Values.image.repository }}:{{ .Values.image.tag | default .Chart.AppVersion }}"
imagePullPolicy: {{ .Values.image.pullPolicy }}
{{- end }}

{{/* The enabled kinds of node, as a JSON list. A "set" below is one of these: a StatefulSet and what goes with it. */}}
{{- define "tahoe.sets" -}}
{{- $sets := list -}}
{{- range $kind := list (list "server" "server" "server") (list "introducer" "introducer" "introducer") (list "statsGatherer" "gatherer" "stats-gatherer") (list "gateway" "gateway" "gateway") -}}
{{- $values := get $.Values (first $kind) -}}
{{- if dig "enabled" true $values -}}
{{- $name := printf "%s-%s" (include "tahoe.fullname" $) (index $kind 1) -}}
{{- $sets = append $sets (dict
      "key" (first $kind) "name" $name "role" (last $kind) "values" $values "replicas" (dig "replicas" 1 $values)
      "domain" (printf "%s-pods.%s.svc.%s" $name $.Release.Namespace $.Values.clusterDomain)
      "publishes" (hasKey $values "furl") "exposed" (ne (dig "expose" "type" "ClusterIP" $values) "ClusterIP")) -}}
{{- end -}}
{{- end -}}
{{- toJson $sets -}}
{{- end }}

{{/* The Secret with the FURL of the introducer or the gatherer, if there is one. Takes (list $ VALUES SUFFIX). */}}
{{- define "tahoe.furlSecret" -}}
{{- $values := index . 1 -}}
{{- if or $values.enabled $values.furl -}}
{{ include "tahoe.fullname" (first .) }}-{{ last . }}-{{ ternary "furl" "given" $values.enabled }}
{{- else -}}
{{ $values.existingSecret }}
{{- end -}}
{{- end }}

{{/* The name by which outsiders reach a pod. Takes (list SET ORDINAL). */}}
{{- define "tahoe.outsideHost" -}}
{{- $set := first . -}}
{{- $expose := $set.values.expose -}}
{{- if not $expose.hosts -}}
{{- if and (eq $expose.type "LoadBalancer") (gt (int $set.replicas) 1) (not (contains "{ordinal}" $expose.host)) -}}
{{- fail (printf "%s.expose.host needs {ordinal} in it, since each pod has a load balancer of its own." $set.key) -}}
{{- end -}}
{{- replace "{ordinal}" (toString (last .)) $expose.host -}}
{{- else if lt (last .) (len $expose.hosts) -}}
{{- index $expose.hosts (last .) -}}
{{- else -}}
{{- fail (printf "%s.expose.hosts needs an entry for each pod." $set.key) -}}
{{- end -}}
{{- end }}
