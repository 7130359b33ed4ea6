{{- range $set := include "tahoe.sets" . | fromJsonArray }}
{{- if not (dig "serviceAccount" "name" "" $set.values) }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "tahoe.metadata" (list $ $set.name) | nindent 2 }}
  {{- with dig "serviceAccount" "annotations" dict $set.values }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
automountServiceAccountToken: false
{{- end }}
{{- end }}
