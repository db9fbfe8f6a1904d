{{- $generated := list }}
{{- if and .Values.admin.enabled (not .Values.admin.existingSecret) }}
{{- $generated = append $generated (dict "suffix" "-admin" "key" "token" "value" (randAlphaNum 48)) }}
{{- end }}
{{- if not .Values.encryption.existingSecret }}
{{- $generated = append $generated (dict "suffix" "-encryption" "key" "key" "value" (randBytes 32)) }}
{{- end }}
{{- if and (include "tollgate.bundlesRedis" .) (not .Values.redis.password.existingSecret) }}
{{- $generated = append $generated (dict "suffix" "-redis" "key" "password" "value" (randAlphaNum 48)) }}
{{- end }}

{{- /*
Each Secret is made once, by a hook, and is no part of the release. Otherwise an uninstall would delete the key to data that
outlives it, and a rollback would undo its rotation.
*/}}
{{- range $generated }}
{{- if not (lookup "v1" "Secret" $.Release.Namespace (print (include "tollgate.fullname" $) .suffix)) }}
---
apiVersion: v1
kind: Secret
metadata:
  {{- include "tollgate.metadata" (list $ "server" .suffix) | nindent 2 }}
  annotations:
    helm.sh/hook: pre-install,pre-upgrade
data:
  {{ .key }}: {{ b64enc .value | quote }}
{{- end }}
{{- end }}

{{- with .Values.redis.url }}
---
apiVersion: v1
kind: Secret
metadata: {{- include "tollgate.metadata" (list $ "server" "-redis-url") | nindent 2 }}
data:
  url: {{ b64enc . | quote }}
{{- end }}
