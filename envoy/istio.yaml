# Has Istio's ingress gateway ask Tollgate about every request. Apply it after istio-mesh.yaml, which names the
# providers. For a workload's sidecar, change both namespaces and both selectors.
apiVersion: security.istio.io/v1
kind: AuthorizationPolicy
metadata:
  name: tollgate
  namespace: istio-system
spec:
  # Never select Tollgate's own pods: each check would need a check.
  selector:
    matchLabels: { istio: ingressgateway }
  action: CUSTOM
  provider: { name: tollgate }
  # Every request. Open a route with an AdmissionPolicy instead: one that is left out here keeps a client's own copy of
  # the identity headers.
  rules: [{}]
---
# Tells Tollgate how the upstream answered, for `settle`.
apiVersion: telemetry.istio.io/v1
kind: Telemetry
metadata:
  name: tollgate
  namespace: istio-system
spec:
  selector:
    matchLabels: { istio: ingressgateway }
  accessLogging:
    # This list replaces the providers that the workload inherits, so it keeps `envoy`, Istio's log on stdout.
    - providers: [{ name: tollgate-logs }, { name: envoy }]
---
apiVersion: networking.istio.io/v1
kind: DestinationRule
metadata:
  name: tollgate
  namespace: istio-system
spec:
  host: tollgate.tollgate.svc.cluster.local
  trafficPolicy:
    connectionPool:
      http:
        # In an overload, checks past this many are refused at once. Istio's default is no limit.
        http2MaxRequests: 576
        http1MaxPendingRequests: 576
        # Node 20 closes a connection, with every check on it, once 1,000 of its checks have been cancelled.
        maxRequestsPerConnection: 900
