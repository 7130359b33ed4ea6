{{- range $set := include "tahoe.sets" . | fromJsonArray }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "tahoe.metadata" (list $ (print $set.name "-pods")) | nindent 2 }}
spec:
  clusterIP: None
  # A server is dialled as soon as it announces itself, which is before its first readiness probe.
  publishNotReadyAddresses: true
  selector:
    {{- include "tahoe.selector" $ | nindent 4 }}
    app.kubernetes.io/component: {{ $set.role }}
  ports:
    {{- range list (ternary "web" "tub" (eq $set.role "gateway")) "ops" }}
    - { name: {{ . }}, port: {{ get $.Values.ports . | int }}, targetPort: {{ . }} }
    {{- end }}
{{- if eq $set.role "gateway" }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "tahoe.metadata" (list $ $set.name) | nindent 2 }}
spec:
  selector:
    {{- include "tahoe.selector" $ | nindent 4 }}
    app.kubernetes.io/component: gateway
  ports:
    - { name: web, port: {{ int $.Values.ports.web }}, targetPort: web }
{{- end }}
{{- range $ordinal := until (ternary (int $set.replicas) 0 $set.exposed) }}
{{- $expose := $set.values.expose }}
{{- $pod := printf "%s-%d" $set.name $ordinal }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "tahoe.metadata" (list $ $pod) | nindent 2 }}
  {{- with $expose.annotations }}
  annotations:
    {{- range $key, $value := . }}
    {{ quote $key }}: {{ $value | replace "{ordinal}" (toString $ordinal) | replace "{host}" (include "tahoe.outsideHost" (list $set $ordinal)) | quote }}
    {{- end }}
  {{- end }}
spec:
  type: {{ $expose.type }}
  publishNotReadyAddresses: true
  {{- if and (eq $expose.type "LoadBalancer") $expose.sourceRanges }}
  loadBalancerSourceRanges: {{ toJson $expose.sourceRanges }}
  {{- end }}
  selector:
    {{- include "tahoe.selector" $ | nindent 4 }}
    statefulset.kubernetes.io/pod-name: {{ $pod }}
  ports:
    - name: tub
      port: {{ int $.Values.ports.tub }}
      targetPort: tub
      {{- if eq $expose.type "NodePort" }}
      nodePort: {{ add $expose.firstNodePort $ordinal }}
      {{- end }}
{{- end }}
{{- end }}
