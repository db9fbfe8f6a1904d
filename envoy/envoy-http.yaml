# envoy.yaml for Tollgate's HTTP mode (--http-listen), which takes less CPU for each check. For Envoy 1.36 and later.
#
#   tollgate serve --config policies/ --http-listen 127.0.0.1:9003
#   envoy -c envoy/envoy-http.yaml
#
# Change the addresses marked ADDRESS. Comments cover what differs from envoy.yaml.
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

                # Required: in HTTP mode, the last entry of X-Forwarded-For is all that tells Tollgate who is calling.
                # So never set skip_xff_append here, not even behind a proxy on loopback.
                use_remote_address: true
                # Tollgate, the router and the upstream all see the same path.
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
                  # Tollgate sends these to the access log alone, so any in a request are the client's own words.
                  request_headers_to_remove: [tollgate-code, tollgate-identity, tollgate-plan, tollgate-ticket]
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
                      # This must stay off. Envoy takes any 5xx for the server failing, and Tollgate refuses with
                      # 500 when a rule cannot be evaluated, which a caller can cause, and with 503 when it cannot
                      # check a credential. With it on, all those requests would reach the upstream.
                      failure_mode_allow: false
                      status_on_error: { code: ServiceUnavailable }
                      # By default Tollgate would see only a few headers.
                      allowed_headers:
                        patterns: [{ safe_regex: { regex: '.*' } }]
                      # Required: if a check has Content-Type: application/grpc, Envoy words its own failure to reach
                      # Tollgate as a 200, and admits the request. The upstream still gets the header.
                      disallowed_headers:
                        patterns: [{ exact: content-type, ignore_case: true }]
                      # Give it no retry_policy: a check that is sent again after a 5xx or a reset can charge twice.
                      http_service:
                        server_uri: { uri: 'http://tollgate', cluster: tollgate, timeout: 2s }
                        authorization_request:
                          # Required: these show rules the client's own two headers. A check's Content-Length is its
                          # own, so a body that Envoy did not send would look empty. The prefixes make Envoy overwrite
                          # a client's copy every time.
                          headers_to_add:
                            - { key: tollgate-content-length, value: 'bytes=%REQ(content-length)%' }
                            - { key: tollgate-content-type, value: 'type=%REQ(content-type)%' }
                        authorization_response:
                          # Do not narrow this. A header that is missing here is not set, and a client's own copy
                          # reaches the upstream in its place. Tollgate refuses a policy that sets any other name.
                          allowed_upstream_headers:
                            patterns: [{ prefix: x- }, { exact: authorization }]
                          # These are added beside any that the upstream sends under the same names.
                          allowed_client_headers_on_success:
                            patterns: [{ contains: ratelimit }, { exact: warning }]
                          # A denial's headers: all but the metadata below. RE2 has no "not", so this spells out "does
                          # not start with tollg".
                          allowed_client_headers:
                            patterns: [{ safe_regex: { regex: '([^t]|t[^o]|to[^l]|tol[^l]|toll[^g]).*' } }]
                          dynamic_metadata_from_headers:
                            patterns: [{ prefix: tollgate- }]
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
                                path: [{ key: tollgate-ticket }]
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
                          path: [{ key: tollgate-seats }]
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
                          code: '%DYNAMIC_METADATA(envoy.filters.http.ext_authz:tollgate-code)%'
                          identity: '%DYNAMIC_METADATA(envoy.filters.http.ext_authz:tollgate-identity)%'
                          plan: '%DYNAMIC_METADATA(envoy.filters.http.ext_authz:tollgate-plan)%'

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
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    # ADDRESS: Tollgate's --http-listen.
                    socket_address: { address: 127.0.0.1, port_value: 9003 }
                  # ADDRESS: the port of --metrics-listen. On the checks' own port, /readyz is a path like any other.
                  health_check_config: { port_value: 9464 }
      health_checks:
        - http_health_check: { path: /readyz }
          timeout: 2s
          interval: 1s
          no_traffic_interval: 1s
          healthy_threshold: 1
          unhealthy_threshold: 2
      # In an overload, checks past this many get 503 at once. Each check in flight takes a connection of its own.
      # Keep max_connections above max_requests, or the excess waits for a connection until it times out.
      circuit_breakers:
        thresholds:
          - max_connections: 1024
            max_requests: 576
            max_pending_requests: 576

    # The access log still goes to the gRPC port.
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
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    # ADDRESS: Tollgate's --grpc-listen.
                    socket_address: { address: 127.0.0.1, port_value: 9001 }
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
