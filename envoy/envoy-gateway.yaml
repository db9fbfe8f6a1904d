# A Gateway that asks Tollgate about every request. For Envoy Gateway 1.8 and later.
# Tollgate is the Service `tollgate` in the namespace `tollgate`.
apiVersion: gateway.networking.k8s.io/v1
kind: Gateway
metadata:
  name: api
  namespace: default
spec:
  gatewayClassName: eg
  # If you have a Gateway already, this is all that it needs.
  infrastructure:
    parametersRef: { group: gateway.envoyproxy.io, kind: EnvoyProxy, name: tollgate }
  listeners:
    - { name: http, protocol: HTTP, port: 80 }
---
apiVersion: gateway.envoyproxy.io/v1alpha1
kind: SecurityPolicy
metadata:
  name: tollgate
  namespace: default
spec:
  # A SecurityPolicy on a route replaces this one for that route, extAuth included.
  targetRefs:
    - { group: gateway.networking.k8s.io, kind: Gateway, name: api }
  extAuth:
    grpc:
      backendRefs:
        - { name: tollgate, namespace: tollgate, port: 9001 }
      backendSettings:
        circuitBreaker:
          # In an overload, checks past this many are refused at once.
          maxParallelRequests: 576
          maxPendingRequests: 576
          # Node 20 closes a connection, with every check on it, once 1,000 of its checks have been cancelled.
          maxRequestsPerConnection: 900
    # The defaults are 10 s and 403.
    timeout: 2s
    statusOnError: 503
    failOpen: false
---
apiVersion: gateway.envoyproxy.io/v1alpha1
kind: EnvoyProxy
metadata:
  name: tollgate
  namespace: default
spec:
  telemetry:
    accessLog:
      settings:
        # Tells Tollgate how the upstream answered, for `settle`.
        - type: Route
          sinks:
            - type: ALS
              als:
                type: HTTP
                backendRefs:
                  - { name: tollgate, namespace: tollgate, port: 9001 }
                # `settle` sees only the response headers named here.
                http: { responseHeaders: [x-cost] }
        # Any setting turns the default log off. This brings it back.
        - sinks:
            - type: File
              file: { path: /dev/stdout }
---
# Lets the resources above name a Service in Tollgate's namespace.
apiVersion: gateway.networking.k8s.io/v1beta1
kind: ReferenceGrant
metadata:
  name: tollgate
  namespace: tollgate
spec:
  from:
    - { group: gateway.envoyproxy.io, kind: SecurityPolicy, namespace: default }
    - { group: gateway.envoyproxy.io, kind: EnvoyProxy, namespace: default }
  to:
    - { group: '', kind: Service, name: tollgate }
