{{/*
How the chart's Envoy carries streams, gRPC and calls from other origins. envoy/envoy.yaml gives the reason for each
setting. Each value has a default here too, since `helm upgrade --reuse-values` from 0.1.0 supplies none.
*/}}

{{- define "tollgate.envoy.streams" -}}
upgrade_configs: [{upgrade_type: websocket}]
stream_idle_timeout: {{ include "tollgate.envoy.llmTimeout" . | default (dig "idleTimeoutSeconds" 300 .Values.envoy) | int }}s
local_reply_config:
  mappers:
    - filter:
        and_filter:
          filters:
            - header_filter:
                header: {name: content-type, string_match: {prefix: application/grpc-web}}
            - response_flag_filter: {flags: [UAEX]}
            - status_code_filter: {comparison: {op: GE, value: {default_value: 400}}}
      status_code: 200
      headers_to_add: [{header: {key: grpc-status, value: '14'}, append_action: ADD_IF_ABSENT}]
      body: {inline_string: ''}
{{- end }}

{{- define "tollgate.envoy.routes" -}}
- match: {prefix: /, grpc: {}, headers: [{name: te, string_match: {exact: trailers}}]}
  route: {cluster: upstream-grpc, timeout: 0s}
{{- if .Values.envoy.translateGrpcWeb }}
- match: {prefix: /, headers: [{name: content-type, string_match: {prefix: application/grpc-web}}]}
  route: {cluster: upstream-grpc, timeout: 0s}
{{- end }}
- match: {prefix: /}
  route:
    cluster: upstream
    {{- if (.Values.envoy.llm).https }}
    auto_host_rewrite: true
    {{- end }}
    timeout: 0s
    retry_policy: {num_retries: 0, per_try_timeout: {{ include "tollgate.envoy.llmTimeout" . | default (dig "responseTimeoutSeconds" 15 .Values.envoy) | int }}s}
{{- end }}

{{/* Renders the virtual host's CORS settings. It takes the value envoy.cors. */}}
{{- define "tollgate.envoy.cors" -}}
response_headers_to_add: [{header: {key: vary, value: origin}}]
typed_per_filter_config:
  envoy.filters.http.cors:
    '@type': type.googleapis.com/envoy.extensions.filters.http.cors.v3.CorsPolicy
    allow_origin_string_match:
      {{- range .allowOrigins }}
      {{- /* A browser sends its origin in lower case, and without the scheme's own port. */}}
      {{- $origin := regexReplaceAll "^(http://.+):80$|^(https://.+):443$" (lower .) "${1}${2}" }}
      {{- if contains "://*." $origin }}
      - safe_regex: {regex: {{ regexQuoteMeta $origin | replace "\\*" "[a-z0-9_.-]+" | toJson }}}
      {{- else }}
      - exact: {{ toJson $origin }}
      {{- end }}
      {{- end }}
    allow_credentials: {{ .allowCredentials | default false }}
    allow_methods: '*'
    allow_headers: '*'
    max_age: '600'
    expose_headers: >-
      *, retry-after, www-authenticate, warning, ratelimit, ratelimit-policy, x-ratelimit-limit,
      x-ratelimit-remaining, x-ratelimit-reset, x-should-retry, grpc-status, grpc-message, grpc-status-details-bin
      {{- range .exposeHeaders }}, {{ . }}{{ end }}
{{- end }}
