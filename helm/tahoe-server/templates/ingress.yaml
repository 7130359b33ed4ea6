{{- if and .Values.gateway.enabled .Values.gateway.ingress.enabled }}
{{- if and .Values.networkPolicy.enabled (not .Values.networkPolicy.gatewayFrom) }}
{{- fail "Name the ingress controller's pods in networkPolicy.gatewayFrom, or they cannot reach the gateway." }}
{{- end }}
{{- $name := print (include "tahoe.fullname" .) "-gateway" }}
{{- with .Values.gateway.ingress }}
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  {{- include "tahoe.metadata" (list $ $name) | nindent 2 }}
  {{- with .annotations }}
  annotations:
    {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- with .className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- if .tlsSecret }}
  tls:
    - { hosts: [{{ quote .host }}], secretName: {{ quote .tlsSecret }} }
  {{- end }}
  rules:
    - host: {{ quote .host }}
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service: { name: {{ $name }}, port: { name: web } }
{{- end }}
{{- end }}
