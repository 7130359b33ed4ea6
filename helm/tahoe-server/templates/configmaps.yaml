{{- range $set := include "tahoe.sets" . | fromJsonArray }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tahoe.metadata" (list $ $set.name) | nindent 2 }}
data:
  {{- range until (int $set.replicas) }}
  {{ $set.name }}-{{ . }}.cfg: |
    {{- include "tahoe.cfg" (list $ $set .) | trim | nindent 4 }}
  {{- else }} {}
  {{- end }}
{{- end }}
{{- if not .Values.blacklist.existingConfigMap }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  {{- include "tahoe.metadata" (list . (print (include "tahoe.fullname" .) "-blacklist")) | nindent 2 }}
data:
  access.blacklist: {{ join "\n" .Values.blacklist.entries | toJson }}
{{- end }}
