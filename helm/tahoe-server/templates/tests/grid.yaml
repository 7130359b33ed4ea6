apiVersion: v1
kind: Pod
metadata:
  {{- include "tahoe.metadata" (list . (print (include "tahoe.fullname" .) "-test")) | nindent 2 }}
    app.kubernetes.io/component: test
  annotations:
    helm.sh/hook: test
    helm.sh/hook-delete-policy: before-hook-creation
spec:
  restartPolicy: Never
  automountServiceAccountToken: false
  enableServiceLinks: false
  securityContext:
    {{- toYaml .Values.podSecurityContext | nindent 4 }}
  {{- with .Values.image.pullSecrets }}
  imagePullSecrets:
    {{- toYaml . | nindent 4 }}
  {{- end }}
  containers:
    - name: tahoe
      {{- include "tahoe.image" . | nindent 6 }}
      command: [tahoe, container, probe]
      args:
        - --wait=150
        {{- range $set := include "tahoe.sets" . | fromJsonArray }}
        {{- range until (int $set.replicas) }}
        - http://{{ $set.name }}-{{ . }}.{{ $set.domain }}:{{ int $.Values.ports.ops }}/readyz
        {{- end }}
        {{- if eq $set.role "gateway" }}
        - --gateway=http://{{ $set.name }}.{{ $.Release.Namespace }}.svc.{{ $.Values.clusterDomain }}:{{ int $.Values.ports.web }}
        {{- end }}
        {{- end }}
      resources:
        requests: { cpu: 10m, memory: 64Mi }
        limits: { memory: 256Mi }
      securityContext:
        {{- toYaml .Values.securityContext | nindent 8 }}
