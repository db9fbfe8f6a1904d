apiVersion: tollgate.dev/v1
kind: Test
metadata: { name: an-address-gets-a-burst-then-one-a-second }
spec:
  steps:
    - rateLimit: &call
        domain: edge
        descriptors: [{ entries: [{ key: remote_address, value: 198.51.100.7 }] }]
      repeat: 60
      expect: { result: ok, limits: { address: { remaining: 0 } } }
    - rateLimit: *call
      expect: { result: over_limit }
    - advance: 999ms
    - rateLimit: *call
      expect: { result: over_limit }
    - advance: 1ms
    - rateLimit: *call
      expect: { result: ok }
---
apiVersion: tollgate.dev/v1
kind: Test
metadata: { name: five-logins-in-any-hour }
spec:
  steps:
    - rateLimit: &login
        domain: edge
        descriptors:
          - entries: [{ key: route, value: login }, { key: remote_address, value: 198.51.100.7 }]
          - entries: [{ key: remote_address, value: 198.51.100.7 }]
      repeat: 5
      expect: { result: ok }
    # The refused call spends nothing of the address's other limit.
    - rateLimit: *login
      expect:
        result: over_limit
        descriptors: [{ over: true, reset: 3600 }, { over: false, remaining: 55 }]
        limits: { login: { used: 5 } }
    - rateLimit:
        domain: edge
        descriptors: [{ entries: [{ key: route, value: search }, { key: remote_address, value: 198.51.100.7 }] }]
      expect: { result: ok, limits: { login: null } }
---
apiVersion: tollgate.dev/v1
kind: Test
metadata: { name: the-monitoring-host-is-not-counted }
spec:
  steps:
    - rateLimit:
        domain: edge
        descriptors: [{ entries: [{ key: remote_address, value: 192.0.2.10 }] }]
      expect: { result: ok, descriptors: [{ unlimited: true }] }
