apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: one-key-after-the-word-bearer
spec:
  steps:
    - consumer: { id: ada }
    - key: { consumer: ada, authenticator: keys, value: tja_first }
    - request: { path: /things, headers: { authorization: Bearer tja_first } }
      expect: { verdict: allow, upstreamHeaders: { x-user-id: ada, authorization: null } }
    - request: { path: /things, headers: { authorization: tja_first } }
      expect: { status: 401, code: missing_scheme, detail: '"Bearer" is missing' }
    - key: { consumer: ada, authenticator: keys, value: tja_second }
      refused: 'maxKeysPerConsumer: 1'
    - request: { path: /test, headers: { authorization: Bearer tja_second } }
      expect: { status: 401, code: invalid_token }
---
apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: a-trial-falls-to-free-on-day-30
spec:
  start: 2026-01-15T09:30:00Z
  steps:
    - consumer: { id: ada }
    - consumer: { id: bob }
    - advance: 10d
    - consumer: { id: bob, plan: basic }
    - advanceTo: 2026-02-14T09:29:59.999Z
    - request: { path: /things }
      as: &ada { authenticator: keys, consumer: ada }
      expect: { plan: trial, headers: { x-ratelimit-limit: 60 } }
    - advance: 1ms
    - request: { path: /things }
      as: *ada
      expect: { plan: free, headers: { x-ratelimit-limit: 10 } }
    - request: { path: /things }
      as: { authenticator: keys, consumer: bob }
      expect: { plan: basic }
---
apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: the-bucket-refills-evenly
spec:
  steps:
    - consumer: { id: ada, plan: free }
    - &call
      request: { path: /things }
      as: { authenticator: keys, consumer: ada }
      repeat: 10
      expect: { status: 200 }
    - &refused
      <<: *call
      repeat: 1
      expect: { status: 429, code: quota_exceeded, headers: { retry-after: 6 } }
    - advance: 6s
    - { <<: *call, repeat: 1 }
    - *refused
    - advance: 1m
    - *call
    - *refused
    # An upgrade applies at once, and keeps what was used.
    - consumer: { id: ada, plan: basic }
    - { <<: *call, repeat: 1, expect: { status: 200, headers: { x-ratelimit-remaining: 289 } } }
---
apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: three-routes-spend-nothing
spec:
  steps:
    - consumer: { id: ada, plan: free }
    - request: { path: /things }
      as: &ada { authenticator: keys, consumer: ada }
      repeat: 10
    - request: { method: POST, path: /report/2026/january }
      as: *ada
      expect: { verdict: allow, headers: { x-ratelimit-limit: null } }
    - request: { path: /test }
      as: *ada
      expect: { status: 200, verdict: respond }
    - request: { path: /quota }
      as: *ada
      expect: { status: 200, json: { last_month_bucket_value: 10 } }
    - request: { method: POST, path: /test }
      as: *ada
      expect: { status: 429 }
    - request: { method: POST, path: /quota }
      as: *ada
      expect: { status: 429 }
    - request: { path: /report/2026/january }
      expect: { status: 401 }
---
apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: the-month-runs-from-registration
spec:
  start: 2026-01-15T09:30:00Z
  steps:
    # The quick way to use up the 5,000 of "free": spend them on a plan with a larger bucket.
    - consumer: { id: ada, plan: enterprise }
    - request: { path: /things }
      as: &ada { authenticator: keys, consumer: ada }
      repeat: 4999
      expect: { status: 200 }
    - advance: 29d
    - consumer: { id: ada, plan: free }
    - request: { path: /things }
      as: *ada
      response: { code: 200 }
      expect: { status: 200, headers: { x-ratelimit-limit: 5000, x-ratelimit-remaining: 0 } }
    - request: { path: /things }
      as: *ada
      expect: { status: 429, headers: { retry-after: 86400 } }
    - advance: 1d
    - request: { path: /quota }
      as: *ada
      # 2026-03-16T09:30:00Z
      expect: { json: { last_month_bucket_value: 0, last_month_bucket_refresh: 1773653400000 } }
---
apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: a-read-only-key-cannot-write
spec:
  steps:
    - consumer: { id: ada, scopes: [read, write] }
    - key: { consumer: ada, authenticator: keys, value: tja_reads, scopes: [read] }
    - request: { path: /things, headers: &reads { authorization: Bearer tja_reads } }
      expect: { status: 200 }
    - request: { method: HEAD, path: /things, headers: *reads }
      expect: { status: 200 }
    - request: { method: POST, path: /things, headers: *reads }
      expect: { status: 403, detail: this key is read-only }
    - consumer: { id: bob, scopes: [read, write] }
    - key: { consumer: bob, authenticator: keys, value: tja_writes, scopes: [write] }
    - request: { method: POST, path: /things, headers: { authorization: Bearer tja_writes } }
      expect: { status: 200 }
---
apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: an-override-raises-one-month
spec:
  steps:
    - consumer: { id: ada, plan: basic, overrides: [{ name: month, limit: 50000 }] }
    - consumer: { id: bob, plan: basic }
    - request: { path: /quota }
      as: { authenticator: keys, consumer: ada }
      expect: { json: { last_month_bucket_init_value: 50000, last_minute_bucket_init_value: 300 } }
    - request: { path: /quota }
      as: { authenticator: keys, consumer: bob }
      expect: { json: { last_month_bucket_init_value: 30000 } }
