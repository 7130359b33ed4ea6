{{- range $set := include "tahoe.sets" . | fromJsonArray }}
{{- $values := $set.values }}
{{- $selector := include "tahoe.selector" $ | fromYaml | merge (dict "app.kubernetes.io/component" $set.role) }}
{{- $furls := dict }}
{{- if not $set.publishes }}
{{- $_ := set $furls "introducer" (include "tahoe.furlSecret" (list $ $.Values.introducer "introducer")) }}
{{- with include "tahoe.furlSecret" (list $ $.Values.statsGatherer "gatherer") }}
{{- $_ := set $furls "gatherer" . }}
{{- end }}
{{- end }}
{{- $labels := merge (dict) $selector ($values.podLabels | default dict) }}
{{- if and (eq $set.role "server") (eq $.Values.backend.type "azure") $.Values.backend.azure.url }}
{{- $_ := set $labels "azure.workload.identity/use" "true" }}
{{- end }}
{{- /* All that a pod reads only at its start, but not the number of pods: adding a server restarts no other. */}}
{{- $checksum := list (include "tahoe.cfg" (list $ $set 0)) $values.configByOrdinal (dig "expose" "hosts" list $values) $.Values.introducer.furl $.Values.statsGatherer.furl | toJson | sha256sum }}
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  {{- include "tahoe.metadata" (list $ $set.name) | nindent 2 }}
spec:
  serviceName: {{ $set.name }}-pods
  replicas: {{ int $set.replicas }}
  # Pods start together. Updates still replace one at a time.
  podManagementPolicy: Parallel
  minReadySeconds: 10
  selector:
    matchLabels:
      {{- toYaml $selector | nindent 6 }}
  template:
    metadata:
      labels:
        {{- toYaml $labels | nindent 8 }}
      annotations:
        {{- merge (dict "checksum/config" $checksum) ($values.podAnnotations | default dict) | toYaml | nindent 8 }}
    spec:
      serviceAccountName: {{ dig "serviceAccount" "name" "" $values | default $set.name }}
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        {{- toYaml $.Values.podSecurityContext | nindent 8 }}
      {{- with $.Values.image.pullSecrets }}
      imagePullSecrets:
        {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- with pick $values "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
      {{- toYaml . | nindent 6 }}
      {{- end }}
      {{- with $values.topologySpread }}
      topologySpreadConstraints:
        {{- range . }}
        - {{ merge (dict) . (dict "labelSelector" (dict "matchLabels" $selector)) | toJson }}
        {{- end }}
      {{- end }}
      containers:
        - name: tahoe
          {{- include "tahoe.image" $ | nindent 10 }}
          command: [tahoe, container, run]
          args:
            - --role={{ $set.role }}
            - --config=/etc/tahoe/config/$(POD_NAME).cfg
            {{- if $.Values.identities.existingSecret }}
            - --identity=/etc/tahoe/identities/$(POD_NAME)
            {{- end }}
            {{- range $service, $_ := $furls }}
            - --{{ $service }}-from=/etc/tahoe/{{ $service }}/furl
            {{- end }}
            {{- if $set.publishes }}
            - --publish-secret={{ $.Release.Namespace }}/{{ $set.name }}-furl
            - --kubernetes-credentials=/etc/tahoe/api
            {{- else }}
            - --blacklist=/etc/tahoe/blacklist/access.blacklist
            {{- end }}
          env:
            # The node's directory is ~/.tahoe, so commands under `kubectl exec` find it.
            - name: HOME
              value: /var/lib/tahoe
            - name: POD_NAME
              valueFrom:
                fieldRef: { fieldPath: metadata.name }
            {{- if eq $set.role "server" }}
            {{- include "tahoe.credentials" $.Values.backend | indent 12 }}
            {{- end }}
            {{- with $values.env }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            {{- range list (ternary "web" "tub" (eq $set.role "gateway")) "ops" }}
            - { name: {{ . }}, containerPort: {{ get $.Values.ports . | int }} }
            {{- end }}
          # A first start may wait ten minutes for a FURL.
          startupProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 130
          livenessProbe:
            httpGet: { path: /healthz, port: ops }
            periodSeconds: 20
            timeoutSeconds: 10
            failureThreshold: 6
          readinessProbe:
            httpGet: { path: /readyz, port: ops }
            periodSeconds: 10
            timeoutSeconds: 10
          terminationMessagePolicy: FallbackToLogsOnError
          resources:
            {{- toYaml $values.resources | nindent 12 }}
          securityContext:
            {{- toYaml $.Values.securityContext | nindent 12 }}
          volumeMounts:
            - { name: data, mountPath: /var/lib/tahoe }
            - { name: tmp, mountPath: /tmp }
            {{- /* No subPath, which would never see an update. */}}
            {{- range concat (list "config" (ternary "api" "blacklist" $set.publishes) (and $.Values.identities.existingSecret "identities")) (keys $furls | sortAlpha) | compact }}
            - { name: {{ . }}, mountPath: /etc/tahoe/{{ . }}, readOnly: true }
            {{- end }}
      volumes:
        - name: tmp
          emptyDir: {}
        - name: config
          configMap: { name: {{ $set.name }} }
        {{- with $.Values.identities.existingSecret }}
        - name: identities
          secret: { secretName: {{ quote . }} }
        {{- end }}
        {{- range $service, $secret := $furls }}
        - name: {{ $service }}
          secret: { secretName: {{ quote $secret }} }
        {{- end }}
        {{- if $set.publishes }}
        - name: api
          projected:
            sources:
              - serviceAccountToken: { path: token }
              - configMap: { name: kube-root-ca.crt }
        {{- else }}
        - name: blacklist
          configMap: { name: {{ $.Values.blacklist.existingConfigMap | default (print (include "tahoe.fullname" $) "-blacklist") | quote }} }
        {{- end }}
  # These cannot be changed later, so they carry no version. The claims outlive scaling down and `helm uninstall`.
  volumeClaimTemplates:
    - apiVersion: v1
      kind: PersistentVolumeClaim
      metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        {{- with $values.persistence.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: { storage: {{ $values.persistence.size }} }
{{- end }}
