{{/* What envoy.llm adds. envoy/envoy-llm.yaml gives the reason for each setting. */}}

{{/* Renders nothing unless envoy.llm is enabled. */}}
{{- define "tollgate.envoy.llmTimeout" -}}
{{- if (.Values.envoy.llm).enabled }}{{ dig "timeoutSeconds" 600 .Values.envoy.llm | int }}{{ end }}
{{- end }}

{{- define "tollgate.envoy.llmFilter" -}}
- name: envoy.filters.http.lua
  typed_config:
    '@type': type.googleapis.com/envoy.extensions.filters.http.lua.v3.Lua
    clear_route_cache: false
    default_source_code:
      inline_string: | {{- .Files.Get "files/llm-usage.lua" | trim | nindent 8 }}
{{- end }}

{{- define "tollgate.envoy.llmHttps" -}}
transport_socket:
  name: envoy.transport_sockets.tls
  typed_config:
    '@type': type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.UpstreamTlsContext
    auto_host_sni: true
    auto_sni_san_validation: true
    common_tls_context:
      validation_context: {trusted_ca: {filename: /etc/ssl/certs/ca-certificates.crt}}
{{- end }}
