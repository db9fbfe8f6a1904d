apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: the-maximum-is-reserved-then-settled
spec:
  steps:
    - consumer: { id: ada }
    - &ask
      request: { method: POST, path: /v1/completions, body: { max_tokens: 1000 } }
      as: { authenticator: keys, consumer: ada }
      response: { headers: { x-cost: 150 } }
      expect: { verdict: allow, headers: { x-tokens-ratelimit-remaining: 99000 } }
    # Each step shows 100000, less what was settled before it, less its own 1000.
    - <<: *ask
      response: { code: 400 }
      expect: { headers: { x-tokens-ratelimit-remaining: 98850 } }
    - <<: *ask
      response: { code: 399 }
      expect: { headers: { x-tokens-ratelimit-remaining: 98850 } }
    # A long prompt can cost more than was reserved.
    - <<: *ask
      response: { headers: { x-cost: 5000 } }
      expect: { headers: { x-tokens-ratelimit-remaining: 97850 } }
    - <<: *ask
      expect: { headers: { x-tokens-ratelimit-remaining: 92850, x-requests-ratelimit-remaining: 55 } }
---
apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: requests-in-flight-hold-the-budget
spec:
  start: 2026-01-05T23:00:00Z
  steps:
    - consumer: { id: ada }
    # With no response, nothing is settled.
    - &large
      request: { method: POST, path: /v1/completions, body: { max_tokens: 32000 } }
      as: &ada { authenticator: keys, consumer: ada }
      repeat: 3
      expect: { status: 200 }
    - { <<: *large, repeat: 1, expect: { status: 429, headers: { retry-after: 3600 } } }
    - request: { method: POST, path: /v1/completions, body: { max_tokens: 4000 } }
      as: *ada
      expect: { status: 200, headers: { x-tokens-ratelimit-remaining: 0 } }
    - request: { path: /v1/models, headers: { authorization: Bearer the-key } }
      as: *ada
      expect: { status: 200, upstreamHeaders: { authorization: null } }
    - advanceTo: 2026-01-06T00:00:00Z
    - *large
---
apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: a-request-must-state-its-maximum
spec:
  steps:
    - consumer: { id: ada }
    - request: &post { method: POST, path: /v1/completions, body: { max_tokens: 1 } }
      as: &ada { authenticator: keys, consumer: ada }
      expect: { status: 200 }
    - request: { <<: *post, body: { prompt: hello } }
      as: *ada
      expect: &refused { status: 400, detail: max_tokens from 1 to 32000 }
    - { request: { <<: *post, body: { max_tokens: 0 } }, as: *ada, expect: *refused }
    - { request: { <<: *post, body: { max_tokens: 32001 } }, as: *ada, expect: *refused }
    - { request: { <<: *post, body: { max_tokens: 1.5 } }, as: *ada, expect: *refused }
    - { request: { <<: *post, body: { max_tokens: '100' } }, as: *ada, expect: *refused }
    - { request: { <<: *post, body: [1] }, as: *ada, expect: *refused }
    - { request: { <<: *post, body: '' }, as: *ada, expect: *refused }
    # No rule can be evaluated for a body that cannot be read.
    - { request: { <<: *post, body: not json }, as: *ada, expect: { status: 400, code: invalid_request } }
---
apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: two-routes-and-60-requests-a-minute
spec:
  steps:
    - consumer: { id: ada }
    - &models
      request: { path: /v1/models }
      as: &ada { authenticator: keys, consumer: ada }
      repeat: 60
      expect: { status: 200 }
    - { <<: *models, repeat: 1, expect: { status: 429, headers: { retry-after: 60 } } }
    - { request: { method: POST, path: /v1/embeddings }, as: *ada, expect: &closed { code: no_policy } }
    - { request: { method: POST, path: /v1/models }, as: *ada, expect: *closed }
    - { request: { path: /v1/completions }, as: *ada, expect: *closed }
    - { request: { path: /v1/models }, expect: { status: 401 } }
