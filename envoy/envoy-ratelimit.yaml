# Envoy in front of one service, with Tollgate behind Envoy's rate-limit filter. For Envoy 1.36 and later.
#
#   tollgate serve --config examples/rate-limit-service &
#   envoy -c envoy/envoy-ratelimit.yaml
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

                # Treat the peer as the client, whatever X-Forwarded-For says. Behind a load balancer, also set
                # xff_num_trusted_hops.
                use_remote_address: true
                # Without these, //login and /a/../login would miss the route that limits /login.
                normalize_path: true
                merge_slashes: true

                route_config:
                  virtual_hosts:
                    - name: all
                      domains: ['*']
                      # Each item makes one descriptor, and each action one of its entries. Envoy leaves out a
                      # descriptor that names a missing header, so keep one that no client can avoid.
                      rate_limits:
                        - actions: [{ remote_address: {} }]
                      routes:
                        - match: { prefix: /login }
                          route:
                            cluster: upstream
                            rate_limits:
                              - actions:
                                  - generic_key: { descriptor_key: route, descriptor_value: login }
                                  - remote_address: {}
                          # By default a route's descriptors replace those of its virtual host.
                          typed_per_filter_config:
                            envoy.filters.http.ratelimit:
                              '@type': type.googleapis.com/envoy.extensions.filters.http.ratelimit.v3.RateLimitPerRoute
                              vh_rate_limits: INCLUDE
                        - match: { prefix: / }
                          route: { cluster: upstream }

                http_filters:
                  - name: envoy.filters.http.ratelimit
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.filters.http.ratelimit.v3.RateLimit
                      # This names the RateLimitDomain. A domain that Tollgate does not know limits nothing.
                      domain: edge
                      # The default of 20 ms would end before Tollgate gives up on Redis and counts by itself.
                      timeout: 2s
                      # With no answer from Tollgate, refuse with 503. By default the request would pass, so a flood
                      # could switch the limits off.
                      failure_mode_deny: true
                      status_on_error: { code: ServiceUnavailable }
                      enable_x_ratelimit_headers: DRAFT_VERSION_03
                      # A gRPC caller would otherwise see UNAVAILABLE, and retry at once.
                      rate_limited_as_resource_exhausted: true
                      rate_limit_service:
                        transport_api_version: V3
                        grpc_service:
                          envoy_grpc: { cluster_name: tollgate }
                          # Try another replica only when the call cannot have run. Any wider retry_on could count
                          # a request twice.
                          retry_policy:
                            retry_on: connect-failure,refused-stream
                            num_retries: 3
                            # Envoy copies max_interval into the time limit of each try. Keep it equal to timeout.
                            retry_back_off: { base_interval: 0.005s, max_interval: 2s }
                            retry_host_predicate:
                              - name: envoy.retry_host_predicates.previous_hosts
                                typed_config:
                                  '@type': type.googleapis.com/envoy.extensions.retry.host.previous_hosts.v3.PreviousHostsPredicate
                            host_selection_retry_max_attempts: 5
                  - name: envoy.filters.http.router
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

  clusters:
    - name: upstream
      type: STRICT_DNS
      dns_lookup_family: V4_PREFERRED
      connect_timeout: 2s
      load_assignment:
        cluster_name: upstream
        endpoints:
          - lb_endpoints:
              - endpoint:
                  address:
                    # ADDRESS: your service.
                    socket_address: { address: 127.0.0.1, port_value: 8080 }

    # envoy.yaml has the same cluster, and gives the reason for each setting.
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
                    # ADDRESS: Tollgate's --grpc-listen. On Kubernetes, name the headless Service.
                    socket_address: { address: 127.0.0.1, port_value: 9001 }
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
