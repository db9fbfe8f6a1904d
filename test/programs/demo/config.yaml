apiVersion: tollgate.dev/v1
kind: Authenticator
metadata: { name: demo }
spec:
  jwt:
    algorithms: [HS256]
    keys:
      static: [{ env: DEMO_SECRET }]
---
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata: { name: api }
spec:
  authenticators: [demo]
  quota:
    limits: [{ name: minute, limit: 3, window: 1m }]
  upstreamHeaders:
    set: { x-user-id: identity.id }
    remove: [authorization]
