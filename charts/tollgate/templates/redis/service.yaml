{{- if include "tollgate.bundlesRedis" . -}}
{{- /* This Service is not headless: its address outlives the pod, so a reconnect waits for no DNS cache. */ -}}
apiVersion: v1
kind: Service
metadata: {{- include "tollgate.metadata" (list . "redis" "-redis") | nindent 2 }}
spec:
  selector: {{- include "tollgate.selectorLabels" (list . "redis") | nindent 4 }}
  ports:
    - {name: redis, port: 6379, targetPort: redis, appProtocol: tcp}
{{- end }}
