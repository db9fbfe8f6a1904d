{{/*
Renders an image's reference. It takes (list $ IMAGE). A released chart names its image by digest in an annotation.
As a value, the digest would override a user's own tag, and `helm upgrade --reuse-values` would keep the old one.
*/}}
{{- define "tollgate.image" -}}
{{- $ := first . }}
{{- $released := index $.Chart.Annotations "tollgate.dev/image" }}
{{- with last . }}
{{- if .digest }}
{{- .repository }}@{{ .digest }}
{{- else if and (not .tag) (hasPrefix (print .repository "@") $released) }}
{{- $released }}
{{- else }}
{{- .repository }}:{{ .tag | default $.Chart.AppVersion }}
{{- end }}
{{- end }}
{{- end }}

{{/*
Renders the fields that every container has. It takes (list $ VALUES), where VALUES holds `image` and `resources`.
*/}}
{{- define "tollgate.container" -}}
{{- $ := first . }}
{{- with (last .).image -}}
image: {{ include "tollgate.image" (list $ .) | quote }}
imagePullPolicy: {{ .pullPolicy }}
{{- end }}
securityContext: {{- toYaml $.Values.securityContext | nindent 2 }}
resources: {{- toYaml (last .).resources | nindent 2 }}
{{- end }}

{{/* Renders the fields that every pod has. It takes (list $ VALUES), where VALUES says where the pod may run. */}}
{{- define "tollgate.pod" -}}
{{- $ := first . -}}
{{- /* Service links are off, because a Service named tollgate-redis would set TOLLGATE_REDIS_… variables. */ -}}
enableServiceLinks: false
securityContext: {{- toYaml $.Values.podSecurityContext | nindent 2 }}
{{- $optional := merge (pick (last .) "nodeSelector" "tolerations" "affinity") (pick $.Values "imagePullSecrets" "priorityClassName") }}
{{- range $field, $value := $optional }}
{{- if $value }}
{{ $field }}: {{- toYaml $value | nindent 2 }}
{{- end }}
{{- end }}
{{- end }}

{{/* Renders the constraints that spread a component's pods over nodes and zones. It takes (list $ COMPONENT). */}}
{{- define "tollgate.spread" -}}
{{- range $key := list "kubernetes.io/hostname" "topology.kubernetes.io/zone" }}
- topologyKey: {{ $key }}
  maxSkew: 1
  whenUnsatisfiable: ScheduleAnyway
  labelSelector:
    matchLabels: {{- include "tollgate.selectorLabels" $ | nindent 6 }}
{{- end }}
{{- end }}

{{/*
Renders a variable's source: the Secret that VALUES names, or else the chart's own. It takes (list $ VALUES NAME-SUFFIX
KEY).
*/}}
{{- define "tollgate.fromSecret" -}}
{{- $values := index . 1 -}}
valueFrom:
  secretKeyRef:
    {{- if $values.existingSecret }}
    name: {{ $values.existingSecret | quote }}
    key: {{ $values.existingSecretKey | quote }}
    {{- else }}
    name: {{ include "tollgate.fullname" (first .) }}{{ index . 2 }}
    key: {{ last . }}
    {{- end }}
{{- end }}

{{/* Renders the volume of certificates for a client of the gRPC port. It never holds the server's key. */}}
{{- define "tollgate.clientTlsVolume" -}}
- name: tls
  projected:
    sources:
      - secret:
          name: {{ .Values.tls.existingSecret | quote }}
          items: [{key: ca.crt, path: ca.crt}]
      {{- if .Values.tls.mutual }}
      - secret:
          name: {{ .Values.tls.clientSecret | quote }}
          items: [{key: tls.crt, path: tls.crt}, {key: tls.key, path: tls.key}]
      {{- end }}
{{- end }}
