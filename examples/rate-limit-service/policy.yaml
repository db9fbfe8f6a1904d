# The limits behind envoy/envoy-ratelimit.yaml, whose filter asks for the domain "edge".
apiVersion: tollgate.dev/v1
kind: RateLimitDomain
metadata: { name: edge }
spec:
  descriptors:
    # An entry without a value gives each value a counter of its own: here, each client address.
    - entries: [{ key: remote_address }]
      limits:
        - { name: address, algorithm: TokenBucket, limit: 60, window: 1m }

    # An exact value comes before the key alone, so the monitoring host is never counted.
    - entries: [{ key: remote_address, value: 192.0.2.10 }]
      unlimited: true

    # The route /login sends this descriptor as well.
    - entries: [{ key: route, value: login }, { key: remote_address }]
      limits:
        - { name: login, limit: 5, window: 1h }
