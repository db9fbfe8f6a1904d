{{- $selector := include "tollgate.selectorLabels" (list . "server") }}
{{- /*
Meshes and gateways find the pods behind the ordinary Service. Plain Envoy needs the headless one to see each pod.
*/}}
{{- range $suffix := list "" "-headless" }}
---
apiVersion: v1
kind: Service
metadata:
  {{- include "tollgate.metadata" (list $ "server" $suffix) | nindent 2 }}
  {{- with $.Values.service.annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- if $suffix }}
  clusterIP: None
  {{- end }}
  selector: {{- $selector | nindent 4 }}
  ports:
    - {name: grpc, port: 9001, targetPort: grpc, appProtocol: {{ quote $.Values.service.appProtocol }}}
    {{- if $.Values.httpMode.enabled }}
    - {name: http, port: 9003, targetPort: http, appProtocol: http}
    {{- end }}
{{- end }}
---
apiVersion: v1
kind: Service
metadata: {{- include "tollgate.metadata" (list . "metrics" "-metrics") | nindent 2 }}
spec:
  selector: {{- $selector | nindent 4 }}
  ports:
    - {name: metrics, port: 9464, targetPort: metrics, appProtocol: http}
{{- if .Values.admin.enabled }}
---
apiVersion: v1
kind: Service
metadata: {{- include "tollgate.metadata" (list . "admin" "-admin") | nindent 2 }}
spec:
  selector: {{- $selector | nindent 4 }}
  ports:
    - {name: admin, port: 9002, targetPort: admin, appProtocol: http}
{{- end }}
