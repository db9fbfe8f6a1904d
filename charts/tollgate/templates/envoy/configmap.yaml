{{- if .Values.envoy.enabled }}
{{- $upstream := splitList ":" .Values.envoy.upstream -}}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "tollgate.metadata" (list . "envoy" "-envoy") | nindent 2 }}
data:
  envoy.yaml: |
    node: {id: tollgate-envoy, cluster: tollgate-envoy}
    static_resources:
      listeners:
        - name: ingress
          address:
            socket_address:
              address: {{ quote .Values.listenAddress }}
              port_value: 10000
              ipv4_compat: {{ eq .Values.listenAddress "::" }}
          filter_chains:
            - filters:
                - name: envoy.filters.network.http_connection_manager
                  typed_config:
                    '@type': type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                    stat_prefix: ingress
                    use_remote_address: true
                    normalize_path: true
                    merge_slashes: true
                    {{- include "tollgate.envoy.streams" . | nindent 20 }}
                    route_config:
                      virtual_hosts:
                        - name: all
                          domains: ['*']
                          routes: {{- include "tollgate.envoy.routes" . | nindent 28 }}
                          {{- if (.Values.envoy.cors).allowOrigins }}
                          {{- include "tollgate.envoy.cors" .Values.envoy.cors | nindent 26 }}
                          {{- end }}
                    http_filters:
                      - name: envoy.filters.http.cors
                        typed_config:
                          '@type': type.googleapis.com/envoy.extensions.filters.http.cors.v3.Cors
                      {{- include "tollgate.envoy.filter" . | nindent 22 }}
                      {{- if .Values.envoy.translateGrpcWeb }}
                      - name: envoy.filters.http.grpc_web
                        typed_config:
                          '@type': type.googleapis.com/envoy.extensions.filters.http.grpc_web.v3.GrpcWeb
                      {{- end }}
                      {{- if (.Values.envoy.llm).enabled }}
                      {{- include "tollgate.envoy.llmFilter" . | nindent 22 }}
                      {{- end }}
                      - name: envoy.filters.http.router
                        typed_config:
                          '@type': type.googleapis.com/envoy.extensions.filters.http.router.v3.Router
                    access_log_options: {access_log_flush_interval: 5s}
                    access_log:
                      {{- include "tollgate.envoy.accessLogger" . | nindent 22 }}
                      - name: envoy.access_loggers.stdout
                        filter:
                          log_type_filter: {types: [DownstreamPeriodic], exclude: true}
                        typed_config:
                          '@type': type.googleapis.com/envoy.extensions.access_loggers.stream.v3.StdoutAccessLog
                          log_format:
                            json_format:
                              time: '%START_TIME%'
                              client: '%DOWNSTREAM_REMOTE_ADDRESS_WITHOUT_PORT%'
                              method: '%REQ(:METHOD)%'
                              path: '%PATH(NQ:PATH)%'
                              status: '%RESPONSE_CODE%'
                              details: '%RESPONSE_CODE_DETAILS%'
                              duration_ms: '%DURATION%'
                              code: '%DYNAMIC_METADATA(envoy.filters.http.ext_authz:code)%'
                              identity: '%DYNAMIC_METADATA(envoy.filters.http.ext_authz:identity)%'
                              plan: '%DYNAMIC_METADATA(envoy.filters.http.ext_authz:plan)%'
      clusters:
        - name: upstream
          {{- if (.Values.envoy.llm).https }}
          {{- include "tollgate.envoy.llmHttps" . | nindent 10 }}
          {{- end }}
          type: STRICT_DNS
          dns_lookup_family: V4_PREFERRED
          connect_timeout: 2s
          load_assignment:
            cluster_name: upstream
            endpoints: &service
              - lb_endpoints:
                  - endpoint:
                      address:
                        socket_address: {address: {{ first $upstream | quote }}, port_value: {{ last $upstream | atoi }}}
        - name: upstream-grpc
          {{- if (.Values.envoy.llm).https }}
          {{- include "tollgate.envoy.llmHttps" . | nindent 10 }}
          {{- end }}
          type: STRICT_DNS
          dns_lookup_family: V4_PREFERRED
          connect_timeout: 2s
          load_assignment:
            cluster_name: upstream-grpc
            endpoints: *service
          typed_extension_protocol_options:
            envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
              '@type': type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
              explicit_http_config:
                http2_protocol_options: {}
        {{- include "tollgate.envoy.cluster" (list . "tollgate.envoy.renewedCertificates") | trim | nindent 8 }}
  {{- if .Values.tls.enabled }}
  authority.yaml: |
    resources:
      - '@type': type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.Secret
        name: authority
        validation_context:
          {{- include "tollgate.envoy.validation" . | nindent 10 }}
          watched_directory: {path: /etc/envoy/tls}
  {{- end }}
  {{- if .Values.tls.mutual }}
  client.yaml: |
    resources:
      - '@type': type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.Secret
        name: client
        tls_certificate:
          {{- include "tollgate.envoy.clientCertificate" . | nindent 10 }}
          watched_directory: {path: /etc/envoy/tls}
  {{- end }}
{{- end }}
