# An issued key is the prefix and 36 characters of base 62, sent as "Authorization: Bearer tja_…".
apiVersion: tollgate.dev/v1
kind: Authenticator
metadata:
  name: keys
spec:
  apiKey:
    prefix: tja_
    maxKeysPerConsumer: 1
  # For a user who has chosen no plan. The trial counts from their registration.
  defaultPlan: trial
---
# Every route needs a key. The limits come from the caller's plan, in plans.yaml.
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata:
  name: api
spec:
  authenticators: [keys]
  validations:
    # A key without scopes of its own may do everything. One that has some needs "write" to change anything.
    - expression: request.method in ['GET', 'HEAD'] || identity.key.scopes == null || 'write' in identity.scopes
      message: this key is read-only
  upstreamHeaders:
    set:
      x-user-id: identity.id
    remove: [authorization]
---
# The second API. A cost of 0 is never refused or counted, so there is nothing to tell in headers either.
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata:
  name: reports
spec:
  match:
    - paths: [/report/**]
  quota:
    cost: 0
    headers: []
---
# Says whether a key is valid, even when its quota is used up.
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata:
  name: key-test
spec:
  match:
    - { methods: [GET], paths: [/test] }
  quota:
    cost: 0
  respond: {}
---
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata:
  name: quota
spec:
  match:
    - { methods: [GET], paths: [/quota] }
  quota:
    cost: 0
  respond:
    json: |
      {
        'last_month_bucket_init_value': quota.month.limit,
        'last_month_bucket_value': quota.month.used,
        'last_month_bucket_refresh': quota.month.reset,
        'last_minute_bucket_init_value': quota.minute.limit,
        'last_minute_bucket_value': quota.minute.used,
        'last_minute_bucket_refresh': quota.minute.reset,
        'last_minute_bucket_refill_ratio': double(quota.minute.limit) / double(quota.minute.window)
      }
