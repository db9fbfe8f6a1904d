apiVersion: tollgate.dev/v1
kind: Authenticator
metadata: { name: keys }
spec: { apiKey: {} }
---
apiVersion: tollgate.dev/v1
kind: Plan
metadata: { name: standard }
spec:
  limits:
    - { name: month, algorithm: FixedWindow, limit: 100, window: month, history: 12 }
---
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata: { name: api }
spec:
  authenticators: [keys]
  validations:
    - expression: "request.path != '/write' || 'write' in identity.scopes"
