{{- if .Values.networkPolicy.enabled }}
{{- $policy := .Values.networkPolicy }}
{{- $own := dict "podSelector" (dict "matchLabels" (include "tahoe.selector" . | fromYaml)) }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  {{- include "tahoe.metadata" (list . (include "tahoe.fullname" .)) | nindent 2 }}
spec:
  {{- toYaml $own | nindent 2 }}
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: {{ int .Values.ports.tub }} }]
      {{- with $policy.tubFrom }}
      from: {{ prepend . $own | toJson }}
      {{- end }}
    - ports: [{ port: {{ int .Values.ports.web }} }]
      from: {{ prepend ($policy.gatewayFrom | default list) $own | toJson }}
    - ports: [{ port: {{ int .Values.ports.ops }} }]
      from: {{ prepend ($policy.opsFrom | default list) $own | toJson }}
{{- end }}
