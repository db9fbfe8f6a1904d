{{- $server := list . "server" -}}
apiVersion: apps/v1
kind: Deployment
metadata: {{- include "tollgate.metadata" (list . "server" "") | nindent 2 }}
spec:
  {{- if not .Values.autoscaling.enabled }}
  replicas: {{ int .Values.replicaCount }}
  {{- end }}
  minReadySeconds: {{ int .Values.minReadySeconds }}
  strategy:
    type: RollingUpdate
    rollingUpdate: {maxUnavailable: 0, maxSurge: 25%}
  selector:
    matchLabels: {{- include "tollgate.selectorLabels" $server | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (include "tollgate.selectorLabels" $server | fromYaml) .Values.podLabels | toYaml | nindent 8 }}
      {{- /* `config` gets no checksum annotation, because a running replica reloads it without a restart. */}}
      {{- $annotations := deepCopy .Values.podAnnotations }}
      {{- with .Values.redis.url }}{{ $_ := set $annotations "checksum/redis-url" (sha256sum .) }}{{ end }}
      {{- with $annotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "tollgate.pod" (list . .Values) | nindent 6 }}
      serviceAccountName: {{ include "tollgate.serviceAccountName" . | quote }}
      automountServiceAccountToken: {{ or .Values.customResources.enabled (.Values.tokenReview).enabled false }}
      terminationGracePeriodSeconds: {{ int .Values.terminationGracePeriodSeconds }}
      topologySpreadConstraints:
        {{- with .Values.topologySpreadConstraints }}
        {{- toYaml . | nindent 8 }}
        {{- else }}
        {{- include "tollgate.spread" $server | trim | nindent 8 }}
        {{- end }}
      containers:
        - name: tollgate
          {{- include "tollgate.container" (list . .Values) | nindent 10 }}
          args: {{- include "tollgate.args" . | nindent 12 }}
          env:
            {{- include "tollgate.env" . | nindent 12 }}
            {{- with .Values.extraEnv }}{{ toYaml . | nindent 12 }}{{ end }}
          {{- with .Values.extraEnvFrom }}
          envFrom: {{- toYaml . | nindent 12 }}
          {{- end }}
          ports:
            - {name: grpc, containerPort: 9001}
            - {name: metrics, containerPort: 9464}
            {{- if .Values.admin.enabled }}
            - {name: admin, containerPort: 9002}
            {{- end }}
            {{- if .Values.httpMode.enabled }}
            - {name: http, containerPort: 9003}
            {{- end }}
          startupProbe:
            httpGet: {path: /livez, port: metrics}
            periodSeconds: 2
            failureThreshold: 60
          {{- /* Both probes tolerate slow answers, since removing a busy replica would only load the others. */}}
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 3
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /livez, port: metrics}
            timeoutSeconds: 5
            failureThreshold: 6
          terminationMessagePolicy: FallbackToLogsOnError
          volumeMounts:
            - {name: config, mountPath: /etc/tollgate/config, readOnly: true}
            {{- if .Values.tls.enabled }}
            - {name: tls, mountPath: /etc/tollgate/tls, readOnly: true}
            {{- end }}
            {{- if .Values.redis.tls.existingSecret }}
            - {name: redis-tls, mountPath: /etc/tollgate/redis-tls, readOnly: true}
            {{- end }}
            {{- with .Values.extraVolumeMounts }}{{ toYaml . | nindent 12 }}{{ end }}
      volumes:
        - name: config
          configMap: {name: {{ .Values.existingConfigMap | default (include "tollgate.fullname" .) | quote }}}
        {{- if .Values.tls.enabled }}
        - name: tls
          secret: {secretName: {{ .Values.tls.existingSecret | quote }}}
        {{- end }}
        {{- with .Values.redis.tls.existingSecret }}
        - name: redis-tls
          secret: {secretName: {{ quote . }}}
        {{- end }}
        {{- with .Values.extraVolumes }}{{ toYaml . | nindent 8 }}{{ end }}
