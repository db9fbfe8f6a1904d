# A Contour virtual host that asks Tollgate about every request.
# Contour has no gRPC access logger, so `settle` never runs: a request's cost stands as it was charged.
apiVersion: projectcontour.io/v1alpha1
kind: ExtensionService
metadata:
  name: tollgate
  # It must stand beside the Service that it names.
  namespace: tollgate
spec:
  # Without this, Envoy speaks TLS.
  protocol: h2c
  services:
    - { name: tollgate, port: 9001 }
  # In an overload, checks past this many are refused at once.
  circuitBreakerPolicy: { maxRequests: 576, maxPendingRequests: 576 }
---
apiVersion: projectcontour.io/v1
kind: HTTPProxy
metadata:
  name: api
  namespace: default
spec:
  virtualhost:
    fqdn: api.example.com
    # Contour checks only hosts that have TLS. A route with `permitInsecure` is served unchecked over plain HTTP.
    tls: { secretName: api-tls }
    authorization:
      extensionRef: { name: tollgate, namespace: tollgate }
      responseTimeout: 2s
      failOpen: false
  routes:
    - services:
        - { name: api, port: 8080 }
