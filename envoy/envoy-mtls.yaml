# envoy.yaml with mutual TLS between Envoy and Tollgate. For Envoy 1.36 and later.
#
#   tollgate serve --config policies/ --tls-cert tls.crt --tls-key tls.key --tls-client-ca ca.crt
#   envoy -c envoy/envoy-mtls.yaml
#
# Change what is marked ADDRESS or TLS. Only `transport_socket` differs from envoy.yaml, which explains the rest.
static_resources:
  listeners:
    - name: ingress
      address:
        # ADDRESS: where clients connect. Use 0.0.0.0 to serve other machines.
        socket_address: { address: 127.0.0.1, port_value: 10000 }
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                '@type': type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: ingress

                use_remote_address: true
                # Set this behind a proxy that connects from 127.0.0.1 or ::1. For such a peer Envoy appends this
                # machine's address to X-Forwarded-For, and --trusted-hops would take that for every client's.
                # skip_xff_append: true
                normalize_path: true
                merge_slashes: true

                upgrade_configs: [{ upgrade_type: websocket }]
                stream_idle_timeout: 300s

                local_reply_config:
                  mappers:
                    - filter:
                        and_filter:
                          filters:
                            - header_filter:
                                header: { name: content-type, string_match: { prefix: application/grpc-web } }
                            - response_flag_filter: { flags: [UAEX] }
                            - status_code_filter: { comparison: { op: GE, value: { default_value: 400 } } }
                      status_code: 200
                      headers_to_add: [{ header: { key: grpc-status, value: '14' }, append_action: ADD_IF_ABSENT }]
                      body: { inline_string: '' }

                route_config:
                  virtual_hosts:
                    - name: all
                      domains: ['*']
                      routes:
                        - match: { prefix: /, grpc: {}, headers: [{ name: te, string_match: { exact: trailers } }] }
                          route: { cluster: upstream-grpc, timeout: 0s }
                        # GRPC-WEB: uncomment this route and the filter below if your service speaks only gRPC.
                        # - match: { prefix: /, headers: [{ name: content-type, string_match: { prefix: application/grpc-web } }] }
                        #   route: { cluster: upstream-grpc, timeout: 0s }
                        - match: { prefix: / }
                          route:
                            cluster: upstream
                            timeout: 0s
                            retry_policy: { num_retries: 0, per_try_timeout: 15s }
                      # CORS: to let pages on other origins call, uncomment this block and list the origins.
                      # response_headers_to_add: [{ header: { key: vary, value: origin } }]
                      # typed_per_filter_config:
                      #   envoy.filters.http.cors:
                      #     '@type': type.googleapis.com/envoy.extensions.filters.http.cors.v3.CorsPolicy
                      #     allow_origin_string_match: [{ exact: 'https://app.example.com' }]
                      #     allow_credentials: false
                      #     allow_methods: '*'
                      #     allow_headers: '*'
                      #     max_age: '600'
                      #     expose_headers: >-
                      #       *, retry-after, www-authenticate, warning, ratelimit, ratelimit-policy, x-ratelimit-limit,
                      #       x-ratelimit-remaining, x-ratelimit-reset, x-should-retry, grpc-status, grpc-message,
                      #       grpc-status-details-bin

                http_filters:
                  - name: envoy.filters.http.cors
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.filters.http.cors.v3.Cors
                  - name: envoy.filters.http.ext_authz
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      transport_api_version: V3
                      failure_mode_allow: false
                      status_on_error: { code: ServiceUnavailable }
                      # If a client shows a certificate, Tollgate checks bound tokens and the type of its name against it.
                      include_peer_certificate: true
                      grpc_service:
                        envoy_grpc: { cluster_name: tollgate }
                        timeout: 2s
                        retry_policy:
                          retry_on: connect-failure,refused-stream
                          num_retries: 3
                          retry_back_off: { base_interval: 0.005s, max_interval: 2s }
                          retry_host_predicate:
                            - name: envoy.retry_host_predicates.previous_hosts
                              typed_config:
                                '@type': type.googleapis.com/envoy.extensions.retry.host.previous_hosts.v3.PreviousHostsPredicate
                          host_selection_retry_max_attempts: 5
                  # GRPC-WEB: this translates for the route above. Before the check, it would garble denials.
                  # - name: envoy.filters.http.grpc_web
                  #   typed_config:
                  #     '@type': type.googleapis.com/envoy.extensions.filters.http.grpc_web.v3.GrpcWeb
                  - name: envoy.filters.http.router
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

                access_log_options: { access_log_flush_interval: 5s }
                access_log:
                  - name: envoy.access_loggers.http_grpc
                    filter:
                      and_filter:
                        filters:
                          - log_type_filter: { types: [DownstreamPeriodic], exclude: true }
                          - metadata_filter:
                              matcher:
                                filter: envoy.filters.http.ext_authz
                                path: [{ key: ticket }]
                                value: { present_match: true }
                              match_if_key_not_found: false
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.access_loggers.grpc.v3.HttpGrpcAccessLogConfig
                      common_config:
                        log_name: tollgate
                        transport_api_version: V3
                        grpc_service:
                          envoy_grpc: { cluster_name: tollgate-logs }
                        buffer_flush_interval: 0.2s
                      additional_response_headers_to_log: [x-cost, grpc-status]
                      additional_response_trailers_to_log: [x-cost, grpc-status]

                  - name: envoy.access_loggers.http_grpc
                    filter:
                      metadata_filter:
                        matcher:
                          filter: envoy.filters.http.ext_authz
                          path: [{ key: seats }]
                          value: { present_match: true }
                        match_if_key_not_found: false
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.access_loggers.grpc.v3.HttpGrpcAccessLogConfig
                      common_config:
                        log_name: tollgate-seats
                        transport_api_version: V3
                        grpc_service:
                          envoy_grpc: { cluster_name: tollgate-logs }
                        buffer_size_bytes: 0

                  - name: envoy.access_loggers.stdout
                    filter:
                      log_type_filter: { types: [DownstreamPeriodic], exclude: true }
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
      type: STRICT_DNS
      dns_lookup_family: V4_PREFERRED
      connect_timeout: 2s
      load_assignment:
        cluster_name: upstream
        endpoints: &service
          - lb_endpoints:
              - endpoint:
                  address:
                    # ADDRESS: your service.
                    socket_address: { address: 127.0.0.1, port_value: 8080 }

    - name: upstream-grpc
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

    - name: tollgate
      cluster_type:
        name: envoy.cluster.dns
        typed_config:
          '@type': type.googleapis.com/envoy.extensions.clusters.dns.v3.DnsCluster
          dns_lookup_family: V4_PREFERRED
          dns_refresh_rate: 1s
      ignore_health_on_host_removal: true
      common_lb_config: { healthy_panic_threshold: { value: 1 } }
      connect_timeout: 0.5s
      load_assignment:
        cluster_name: tollgate
        endpoints: &replicas
          - lb_endpoints:
              - endpoint:
                  address:
                    # ADDRESS: Tollgate's --grpc-listen.
                    socket_address: { address: 127.0.0.1, port_value: 9001 }
      # Checks, health probes and the access log all go through it.
      transport_socket: &tls
        name: envoy.transport_sockets.tls
        typed_config:
          '@type': type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.UpstreamTlsContext
          common_tls_context:
            alpn_protocols: [h2]
            tls_params: { tls_maximum_protocol_version: TLSv1_3 }
            # TLS: Envoy's own certificate, signed by Tollgate's --tls-client-ca. Envoy reads these files once; to
            # rotate them without a restart, serve them through SDS.
            tls_certificates:
              - certificate_chain: { filename: /etc/envoy/tls/tls.crt }
                private_key: { filename: /etc/envoy/tls/tls.key }
            validation_context:
              # TLS: the authority that signed Tollgate's --tls-cert.
              trusted_ca: { filename: /etc/envoy/tls/ca.crt }
              # TLS: a name in that certificate. Without it, any holder of a certificate from the same authority
              # could answer in Tollgate's place.
              match_typed_subject_alt_names:
                - { san_type: DNS, matcher: { exact: tollgate } }
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          '@type': type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          common_http_protocol_options: { max_requests_per_connection: 900 }
          explicit_http_config:
            http2_protocol_options: {}
      health_checks:
        - grpc_health_check: {}
          timeout: 2s
          interval: 1s
          no_traffic_interval: 1s
          healthy_threshold: 1
          unhealthy_threshold: 2
      circuit_breakers:
        thresholds:
          - max_requests: 576
            max_pending_requests: 576
            max_retries: 576

    - name: tollgate-logs
      cluster_type:
        name: envoy.cluster.dns
        typed_config:
          '@type': type.googleapis.com/envoy.extensions.clusters.dns.v3.DnsCluster
          dns_lookup_family: V4_PREFERRED
          dns_refresh_rate: 1s
      ignore_health_on_host_removal: true
      common_lb_config: { healthy_panic_threshold: { value: 1 } }
      connect_timeout: 0.5s
      load_assignment:
        cluster_name: tollgate-logs
        endpoints: *replicas
      transport_socket: *tls
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          '@type': type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config:
            http2_protocol_options: {}
      close_connections_on_host_health_failure: true
      health_checks:
        - grpc_health_check: {}
          timeout: 2s
          interval: 1s
          no_traffic_interval: 1s
          healthy_threshold: 1
          unhealthy_threshold: 2
