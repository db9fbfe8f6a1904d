# Envoy in front of one service, asking Tollgate about every request. For Envoy 1.36 and later.
#
#   envoy -c envoy/envoy.yaml
#
# Change the three addresses marked ADDRESS. The demo and the end-to-end tests run this file as it stands.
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

                # Treat the peer as the client, and drop the x-envoy-* headers that an outsider sends.
                # Behind a load balancer, give Tollgate --trusted-hops.
                use_remote_address: true
                # Set this behind a proxy that connects from 127.0.0.1 or ::1. For such a peer Envoy appends this
                # machine's address to X-Forwarded-For, and --trusted-hops would take that for every client's.
                # skip_xff_append: true
                # Tollgate, the router and the upstream all see the same path.
                normalize_path: true
                merge_slashes: true

                # A WebSocket's handshake is checked like any request. Its messages are not.
                upgrade_configs: [{ upgrade_type: websocket }]
                # A stream, download or WebSocket lasts until no data has moved either way for this long.
                stream_idle_timeout: 300s

                # A gRPC-Web client expects a denial as a 200 with no body. Tollgate sends the grpc-status, and 14
                # (UNAVAILABLE) stands in when it gives no answer.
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
                        # gRPC needs HTTP/2 to the upstream. Its callers set their own deadlines.
                        - match: { prefix: /, grpc: {}, headers: [{ name: te, string_match: { exact: trailers } }] }
                          route: { cluster: upstream-grpc, timeout: 0s }
                        # GRPC-WEB: uncomment this route and the filter below if your service speaks only gRPC.
                        # - match: { prefix: /, headers: [{ name: content-type, string_match: { prefix: application/grpc-web } }] }
                        #   route: { cluster: upstream-grpc, timeout: 0s }
                        - match: { prefix: / }
                          route:
                            cluster: upstream
                            # This limit covers the whole answer, so it would cut a stream.
                            timeout: 0s
                            # The upstream has this long to begin its answer, or the client gets 504. Nothing is retried.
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

                # Order matters. A filter that rewrites the path, the host or the route goes before ext_authz: after
                # it, the request would reach a route that nobody checked. A filter that answers by itself (a cache)
                # goes after it, or its answers are neither checked nor counted. The router is always last.
                http_filters:
                  # This does nothing without the CORS block above. It stands before the check because a preflight has no
                  # credential, and Envoy answers an allowed one itself. Every other request goes on to the check.
                  - name: envoy.filters.http.cors
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.filters.http.cors.v3.Cors
                  - name: envoy.filters.http.ext_authz
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      transport_api_version: V3
                      # With no answer from Tollgate, refuse with 503. The default, 403, would blame the caller.
                      failure_mode_allow: false
                      status_on_error: { code: ServiceUnavailable }
                      # If a client shows a certificate, Tollgate checks bound tokens and the type of its name against it.
                      include_peer_certificate: true
                      grpc_service:
                        envoy_grpc: { cluster_name: tollgate }
                        # Leaves room for a check that has to fetch an issuer's new key.
                        timeout: 2s
                        # Try another replica only when the check cannot have run. Any wider retry_on (reset, 5xx,
                        # unavailable) could charge a request twice.
                        retry_policy:
                          retry_on: connect-failure,refused-stream
                          num_retries: 3
                          # Envoy copies max_interval into the time limit of each try, and refuses a check that takes
                          # longer. Keep it equal to timeout: left out, it is ten times base_interval.
                          retry_back_off: { base_interval: 0.005s, max_interval: 2s }
                          retry_host_predicate:
                            - name: envoy.retry_host_predicates.previous_hosts
                              typed_config:
                                '@type': type.googleapis.com/envoy.extensions.retry.host.previous_hosts.v3.PreviousHostsPredicate
                          host_selection_retry_max_attempts: 5
                      # Bodies stream past unread. For `request.body` or a `bodyField` credential, buffer them:
                      # with_request_body: { max_request_bytes: 65536, allow_partial_message: false, pack_as_bytes: true }
                  # GRPC-WEB: this translates for the route above. Before the check, it would garble denials.
                  # - name: envoy.filters.http.grpc_web
                  #   typed_config:
                  #     '@type': type.googleapis.com/envoy.extensions.filters.http.grpc_web.v3.GrpcWeb
                  - name: envoy.filters.http.router
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

                # An open request is logged this often, which renews its seats. A lease must be three times as long.
                access_log_options: { access_log_flush_interval: 5s }
                access_log:
                  # Tells Tollgate how the upstream answered, so that a limit's `settle` can refund or correct a charge.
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
                      # `settle` sees only the headers and trailers named here. A gRPC status can come as either.
                      additional_response_headers_to_log: [x-cost, grpc-status]
                      additional_response_trailers_to_log: [x-cost, grpc-status]

                  # Frees the seats of a Concurrency limit when a request ends, and renews them until then. It has no
                  # buffer, because the caller's next request may be right behind. A request with no seat is not sent.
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

                  # One JSON line a request. The query is left out because it can hold a credential, and the metadata
                  # is named field by field because the whole of it includes the settlement ticket.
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

    # The same service, over HTTP/2.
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
      # One connection to every address behind the name. On Kubernetes, name the headless Service: a ClusterIP would
      # pin Envoy to one pod.
      cluster_type:
        name: envoy.cluster.dns
        typed_config:
          '@type': type.googleapis.com/envoy.extensions.clusters.dns.v3.DnsCluster
          dns_lookup_family: V4_PREFERRED
          dns_refresh_rate: 1s
      ignore_health_on_host_removal: true
      # By default Envoy ignores health once half of the replicas are down. With this, only when all are.
      common_lb_config: { healthy_panic_threshold: { value: 1 } }
      # Well under the check's timeout, so that there is time to try another replica.
      connect_timeout: 0.5s
      load_assignment:
        cluster_name: tollgate
        endpoints: &replicas
          - lb_endpoints:
              - endpoint:
                  address:
                    # ADDRESS: Tollgate's --grpc-listen.
                    socket_address: { address: 127.0.0.1, port_value: 9001 }
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          '@type': type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          # Node 20 closes a connection, with every check on it, once 1,000 of its checks have been cancelled.
          common_http_protocol_options: { max_requests_per_connection: 900 }
          explicit_http_config:
            http2_protocol_options: {}
      # A draining replica reports NOT_SERVING and leaves the rotation at the next probe, so give Tollgate a
      # --drain-delay longer than this interval.
      health_checks:
        - grpc_health_check: {}
          timeout: 2s
          interval: 1s
          # Until a cluster has had traffic, Envoy would otherwise probe it once a minute.
          no_traffic_interval: 1s
          healthy_threshold: 1
          unhealthy_threshold: 2
      # In an overload, checks past this many get 503 at once, which costs Tollgate nothing. The number need not fit
      # the replicas' speed: it holds a burst of 500.
      # The default of 3 retries is too few: when a replica dies, its whole share of the checks needs a retry until the
      # next probe.
      circuit_breakers:
        thresholds:
          - max_requests: 576
            max_pending_requests: 576
            max_retries: 576

    # The same replicas, for the access log. Its streams are kept apart so that an overload of checks cannot lose entries.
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
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          '@type': type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config:
            http2_protocol_options: {}
      # The log's streams never end by themselves, so this moves them off a replica that is frozen or draining.
      close_connections_on_host_health_failure: true
      health_checks:
        - grpc_health_check: {}
          timeout: 2s
          interval: 1s
          no_traffic_interval: 1s
          healthy_threshold: 1
          unhealthy_threshold: 2
