{{- if include "tollgate.bundlesRedis" . }}
{{- $redis := .Values.redis.bundled }}
{{- $selector := include "tollgate.selectorLabels" (list . "redis") -}}
apiVersion: apps/v1
kind: StatefulSet
metadata: {{- include "tollgate.metadata" (list . "redis" "-redis") | nindent 2 }}
spec:
  replicas: 1
  serviceName: {{ include "tollgate.fullname" . }}-redis
  selector:
    matchLabels: {{- $selector | nindent 6 }}
  template:
    metadata:
      {{- /* The pod has no version label, since that would restart Redis at each upgrade of the chart. */}}
      labels: {{- $selector | nindent 8 }}
      {{- with $redis.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      {{- include "tollgate.pod" (list . $redis) | nindent 6 }}
      automountServiceAccountToken: false
      containers:
        - name: redis
          {{- include "tollgate.container" (list . $redis) | nindent 10 }}
          command: [redis-server]
          args:
            - --dir
            - /data
            - --appendonly
            - "yes"
            - --appendfsync
            - everysec
            - --save
            - ""
            - --maxmemory
            - {{ int $redis.maxMemoryMb }}mb
            - --maxmemory-policy
            - noeviction
            - --requirepass
            - $(REDISCLI_AUTH)
          env:
            {{- /* The password has this name so that redis-cli, in the probe, reads it too. */}}
            - name: REDISCLI_AUTH
              {{- include "tollgate.fromSecret" (list . .Values.redis.password "-redis" "password") | nindent 14 }}
          ports:
            - {name: redis, containerPort: 6379}
          readinessProbe:
            {{- /* -e makes an error, such as LOADING, fail the probe. */}}
            exec: {command: [redis-cli, -e, ping]}
            periodSeconds: 3
            timeoutSeconds: 3
            failureThreshold: 5
          livenessProbe:
            tcpSocket: {port: redis}
            timeoutSeconds: 5
            failureThreshold: 6
          volumeMounts:
            - {name: data, mountPath: /data}
  {{- if $redis.persistence.enabled }}
  volumeClaimTemplates:
    - apiVersion: v1
      kind: PersistentVolumeClaim
      metadata: {name: data}
      spec:
        accessModes: [ReadWriteOnce]
        {{- with $redis.persistence.storageClass }}
        storageClassName: {{ quote . }}
        {{- end }}
        resources:
          requests: {storage: {{ quote $redis.persistence.size }}}
  {{- else }}
      volumes:
        - {name: data, emptyDir: {}}
  {{- end }}
{{- end }}
