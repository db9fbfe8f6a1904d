{{- define "tollgate.name" -}}
{{ .Values.nameOverride | default .Chart.Name }}
{{- end }}

{{/*
The full name has at most 46 characters, so that with "-redis" it fits a StatefulSet's 52. A hash keeps shortened names
apart. As a dependency the chart is named by its alias, so one such as apiGate or api_gate becomes api-gate.
*/}}
{{- define "tollgate.fullname" -}}
{{- $name := regexReplaceAll "([a-z0-9])([A-Z])" (include "tollgate.name" .) "${1}-${2}" | lower | replace "_" "-" }}
{{- $full := ternary .Release.Name (printf "%s-%s" .Release.Name $name) (contains $name .Release.Name) }}
{{- $full = .Values.fullnameOverride | default $full | replace "." "-" }}
{{- if gt (len $full) 46 }}
{{- $full = printf "%s-%s" (trunc 37 $full | trimSuffix "-") (sha256sum $full | trunc 8) }}
{{- end }}
{{- $full }}
{{- end }}

{{/* Renders the labels that select a component's pods. It takes (list $ COMPONENT). */}}
{{- define "tollgate.selectorLabels" -}}
{{- $ := first . -}}
app.kubernetes.io/name: {{ include "tollgate.name" $ | quote }}
app.kubernetes.io/instance: {{ $.Release.Name | quote }}
app.kubernetes.io/component: {{ last . }}
{{- end }}

{{/* Renders an object's metadata. It takes (list $ COMPONENT NAME-SUFFIX), and optionally further labels. */}}
{{- define "tollgate.metadata" -}}
{{- $ := first . }}
{{- $labels := include "tollgate.selectorLabels" (slice . 0 2) | fromYaml }}
{{- $_ := set $labels "app.kubernetes.io/version" $.Chart.AppVersion }}
{{- $_ = set $labels "app.kubernetes.io/managed-by" $.Release.Service }}
{{- $_ = set $labels "helm.sh/chart" (printf "%s-%s" $.Chart.Name $.Chart.Version | replace "+" "_") }}
{{- range slice . 3 }}{{ $labels = merge $labels (. | default dict) }}{{ end -}}
name: {{ include "tollgate.fullname" $ }}{{ index . 2 }}
namespace: {{ $.Release.Namespace | quote }}
labels: {{- toYaml $labels | nindent 2 }}
{{- end }}

{{/* Renders a Service's DNS name. It takes (list $ NAME-SUFFIX). */}}
{{- define "tollgate.host" -}}
{{- $ := first . -}}
{{ include "tollgate.fullname" $ }}{{ last . }}.{{ $.Release.Namespace }}.svc.{{ $.Values.clusterDomain }}
{{- end }}

{{- define "tollgate.serverName" -}}
{{ .Values.tls.serverName | default (printf "%s.%s.svc" (include "tollgate.fullname" .) .Release.Namespace) }}
{{- end }}

{{- define "tollgate.serviceAccountName" -}}
{{ .Values.serviceAccount.name | default (ternary (include "tollgate.fullname" .) "default" .Values.serviceAccount.create) }}
{{- end }}

{{/* The next two templates are conditions: each renders "true" or nothing. */}}
{{- define "tollgate.bundlesRedis" -}}
{{ if and .Values.redis.enabled (not .Values.redis.url) (not .Values.redis.existingSecret) }}true{{ end }}
{{- end }}

{{- define "tollgate.hasNoPolicies" -}}
{{ if not (or .Values.config .Values.existingConfigMap .Values.customResources.enabled) }}true{{ end }}
{{- end }}
