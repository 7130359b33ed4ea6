{{- /*
Nothing in this chart is random or looked up, so it renders alike under Helm and GitOps. The introducer and the gatherer
make their identities on their own volumes, and each may patch its FURL into one Secret, which is rendered without data.
*/}}
{{- range $suffix, $values := dict "introducer" .Values.introducer "gatherer" .Values.statsGatherer }}
{{- $secret := include "tahoe.furlSecret" (list $ $values $suffix) }}
{{- $name := printf "%s-%s" (include "tahoe.fullname" $) $suffix }}
{{- if or $values.enabled $values.furl }}
---
apiVersion: v1
kind: Secret
metadata:
  {{- include "tahoe.metadata" (list $ $secret) | nindent 2 }}
type: Opaque
{{- with $values.furl }}
data:
  furl: {{ b64enc . }}
{{- end }}
{{- end }}
{{- if $values.enabled }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "tahoe.metadata" (list $ $name) | nindent 2 }}
rules:
  - apiGroups: [""]
    resources: [secrets]
    resourceNames: [{{ $secret }}]
    verbs: [patch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "tahoe.metadata" (list $ $name) | nindent 2 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ $name }} }
subjects:
  - { kind: ServiceAccount, name: {{ $name }}, namespace: {{ quote $.Release.Namespace }} }
{{- end }}
{{- end }}
