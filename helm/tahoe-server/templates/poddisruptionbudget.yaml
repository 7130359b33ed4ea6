{{- if .Values.server.podDisruptionBudget.enabled }}
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  {{- include "tahoe.metadata" (list . (print (include "tahoe.fullname" .) "-server")) | nindent 2 }}
spec:
  maxUnavailable: {{ toJson .Values.server.podDisruptionBudget.maxUnavailable }}
  selector:
    matchLabels:
      {{- include "tahoe.selector" . | nindent 6 }}
      app.kubernetes.io/component: server
{{- end }}
