{{- if .Values.envoy.enabled }}
{{- $service := .Values.envoy.service -}}
apiVersion: v1
kind: Service
metadata:
  {{- include "tollgate.metadata" (list . "envoy" "-envoy") | nindent 2 }}
  {{- with $service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  type: {{ $service.type }}
  {{- if ne $service.type "ClusterIP" }}
  {{- /* Without this policy, clients would arrive from the nodes' addresses, and share their counters. */}}
  externalTrafficPolicy: Local
  {{- end }}
  selector: {{- include "tollgate.selectorLabels" (list . "envoy") | nindent 4 }}
  ports:
    - {name: http, port: {{ int $service.port }}, targetPort: http, appProtocol: http}
{{- end }}
