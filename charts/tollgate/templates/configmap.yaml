{{- if not .Values.existingConfigMap }}
{{- /*
A structured `config` is written as JSON, because Helm writes YAML 1.1, Tollgate reads 1.2, and they disagree about some
text.
*/}}
{{- $text := ternary .Values.config (mustToPrettyJson .Values.config) (kindIs "string" .Values.config) -}}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "tollgate.metadata" (list . "server" "") | nindent 2 }}
data:
  {{- /*
  The file is one JSON string, since Helm trims, splits and rewrites what it renders. U+0085 is escaped, since Helm
  takes it for a line break.
  */}}
  config.yaml: {{ toJson $text | replace "\u0085" "\\u0085" }}
{{- end }}
