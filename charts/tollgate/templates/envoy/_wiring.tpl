{{/* The three parts that join an Envoy to this release. envoy/envoy.yaml gives the reason for each setting. */}}

{{- define "tollgate.envoy.filter" -}}
- name: envoy.filters.http.ext_authz
  typed_config:
    '@type': type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
    transport_api_version: V3
    failure_mode_allow: false
    status_on_error: {code: ServiceUnavailable}
    include_peer_certificate: true
    {{- with int .Values.envoy.maxRequestBytes | default (ternary 1048576 0 (eq true ((.Values.envoy.llm).enabled | default false))) }}
    with_request_body: {max_request_bytes: {{ . }}, allow_partial_message: false, pack_as_bytes: true}
    {{- end }}
    grpc_service:
      envoy_grpc: {cluster_name: tollgate}
      timeout: 2s
      retry_policy:
        retry_on: connect-failure,refused-stream
        num_retries: 3
        retry_back_off: {base_interval: 0.005s, max_interval: 2s}
        retry_host_predicate:
          - name: envoy.retry_host_predicates.previous_hosts
            typed_config:
              '@type': type.googleapis.com/envoy.extensions.retry.host.previous_hosts.v3.PreviousHostsPredicate
        host_selection_retry_max_attempts: 5
{{- end }}

{{- define "tollgate.envoy.accessLogger" -}}
- name: envoy.access_loggers.http_grpc
  filter:
    and_filter:
      filters:
        - log_type_filter: {types: [DownstreamPeriodic], exclude: true}
        - metadata_filter:
            matcher:
              filter: envoy.filters.http.ext_authz
              path: [{key: ticket}]
              value: {present_match: true}
            match_if_key_not_found: false
  typed_config:
    '@type': type.googleapis.com/envoy.extensions.access_loggers.grpc.v3.HttpGrpcAccessLogConfig
    common_config:
      log_name: tollgate
      transport_api_version: V3
      grpc_service:
        envoy_grpc: {cluster_name: tollgate-logs}
      buffer_flush_interval: 0.2s
    {{- $names := append .Values.envoy.settleHeaders "grpc-status" | uniq }}
    additional_response_headers_to_log: {{ toJson $names }}
    additional_response_trailers_to_log: {{ toJson $names }}
- name: envoy.access_loggers.http_grpc
  filter:
    metadata_filter:
      matcher:
        filter: envoy.filters.http.ext_authz
        path: [{key: seats}]
        value: {present_match: true}
      match_if_key_not_found: false
  typed_config:
    '@type': type.googleapis.com/envoy.extensions.access_loggers.grpc.v3.HttpGrpcAccessLogConfig
    common_config:
      log_name: tollgate-seats
      transport_api_version: V3
      grpc_service:
        envoy_grpc: {cluster_name: tollgate-logs}
      buffer_size_bytes: 0
{{- end }}

{{/*
Renders Tollgate's clusters, one for checks and one for the access log. It takes (list $ CERTIFICATES), where
CERTIFICATES names the template that supplies them.
*/}}
{{- define "tollgate.envoy.cluster" -}}
{{- $ := first . -}}
{{- $certificates := last . -}}
{{- $replicas := ternary $.Values.autoscaling.maxReplicas $.Values.replicaCount $.Values.autoscaling.enabled -}}
{{- /*
The chart's Envoys together allow 576 checks in flight for each Tollgate replica. Each Envoy allows at least 576, so
that a burst of 500 fits.
*/ -}}
{{- $checks := max 576 (div (mul 576 $replicas) (max 1 $.Values.envoy.replicaCount)) -}}
{{- range $name := list "tollgate" "tollgate-logs" }}
{{- $isForChecks := eq $name "tollgate" }}
- name: {{ $name }}
  cluster_type:
    name: envoy.cluster.dns
    typed_config:
      '@type': type.googleapis.com/envoy.extensions.clusters.dns.v3.DnsCluster
      dns_lookup_family: V4_PREFERRED
      dns_refresh_rate: 1s
  ignore_health_on_host_removal: true
  common_lb_config: {healthy_panic_threshold: {value: 1}}
  connect_timeout: 0.5s
  load_assignment:
    cluster_name: {{ $name }}
    endpoints:
      - lb_endpoints:
          - endpoint:
              address:
                socket_address: {address: {{ include "tollgate.host" (list $ "-headless") }}, port_value: 9001}
  typed_extension_protocol_options:
    envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
      '@type': type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
      {{- if $isForChecks }}
      common_http_protocol_options: {max_requests_per_connection: 900}
      {{- end }}
      explicit_http_config:
        http2_protocol_options: {}
  health_checks:
    - grpc_health_check: {}
      timeout: 2s
      interval: 1s
      no_traffic_interval: 1s
      healthy_threshold: 1
      unhealthy_threshold: 2
  {{- if $isForChecks }}
  circuit_breakers:
    thresholds:
      - {max_requests: {{ $checks }}, max_pending_requests: {{ $checks }}, max_retries: {{ $checks -}} }
  {{- else }}
  close_connections_on_host_health_failure: true
  {{- end }}
  {{- if $.Values.tls.enabled }}
  transport_socket:
    name: envoy.transport_sockets.tls
    typed_config:
      '@type': type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.UpstreamTlsContext
      sni: {{ include "tollgate.serverName" $ | quote }}
      common_tls_context:
        alpn_protocols: [h2]
        tls_params: {tls_maximum_protocol_version: TLSv1_3}
        {{- include $certificates $ | nindent 8 }}
  {{- end }}
{{- end }}
{{- end }}

{{- define "tollgate.envoy.validation" -}}
trusted_ca: {filename: /etc/envoy/tls/ca.crt}
match_typed_subject_alt_names:
  - {san_type: DNS, matcher: {exact: {{ include "tollgate.serverName" . | quote }}}}
{{- end }}

{{- define "tollgate.envoy.clientCertificate" -}}
certificate_chain: {filename: /etc/envoy/tls/tls.crt}
private_key: {filename: /etc/envoy/tls/tls.key}
{{- end }}

{{/*
Envoy reads these certificates once, at start. They need no further file, which suits a snippet that users paste.
*/}}
{{- define "tollgate.envoy.fixedCertificates" -}}
validation_context: {{- include "tollgate.envoy.validation" . | nindent 2 }}
{{- if .Values.tls.mutual }}
tls_certificates:
  - {{ include "tollgate.envoy.clientCertificate" . | indent 4 | trim }}
{{- end }}
{{- end }}

{{/* Envoy follows a renewed certificate only if it came through secret discovery. */}}
{{- define "tollgate.envoy.renewedCertificates" -}}
validation_context_sds_secret_config:
  name: authority
  sds_config: {path_config_source: {path: /etc/envoy/config/authority.yaml}}
{{- if .Values.tls.mutual }}
tls_certificate_sds_secret_configs:
  - name: client
    sds_config: {path_config_source: {path: /etc/envoy/config/client.yaml}}
{{- end }}
{{- end }}
