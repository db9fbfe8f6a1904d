apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: the-most-is-reserved-then-settled
spec:
  steps:
    - consumer: { id: ada }
    # This body of 53 bytes reserves 53 + 200 + 8 × 100 = 1053. The answer costs 1000 - 900 × 0.9 + 8 × 50 = 590.
    - &ask
      request: &mini
        method: POST
        path: /v1/chat/completions
        body: '{"model":"gpt-5-mini","max_tokens":100,"messages":[]}'
      as: { authenticator: keys, consumer: ada }
      response: { usage: { model: gpt-5-mini-2025-08-07, input: 1000, cachedInput: 900, output: 50 } }
      expect: { verdict: allow, headers: { x-credits-ratelimit-remaining: 1998947 } }
    # Each step shows 2000000, less what was settled before it, less its own reservation.
    - <<: *ask
      response: { code: 429 }
      expect: { headers: { x-credits-ratelimit-remaining: 1998357 } }
    # A hang-up, or any other answer without usage, costs what was reserved.
    - <<: *ask
      response: { interrupted: true }
      expect: { headers: { x-credits-ratelimit-remaining: 1998357 } }
    - <<: *ask
      response: { code: 500 }
      expect: { headers: { x-credits-ratelimit-remaining: 1997304 } }
    # This reserves 5 × (59 + 200 + 8 × 100) = 5295, and costs 5 × (10 + 8 × 20) = 850.
    - <<: *ask
      request: { <<: *mini, body: '{"model":"gpt-5","max_completion_tokens":100,"messages":[]}' }
      response: { usage: { model: gpt-5-2025-08-07, input: 10, output: 20 } }
      expect: { headers: { x-credits-ratelimit-remaining: 1992009 } }
    - <<: *ask
      expect: { headers: { x-credits-ratelimit-remaining: 1995401, x-requests-ratelimit-remaining: 54 } }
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
      request: { method: POST, path: /v1/chat/completions, body: { model: gpt-5, max_tokens: 32000, messages: [] } }
      as: { authenticator: keys, consumer: ada }
      expect: { status: 200 }
    - <<: *large
      expect: { status: 429, headers: { retry-after: 3600, content-type: application/json } }
    - advanceTo: 2026-01-06T00:00:00Z
    - *large
---
apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: a-request-must-have-an-upper-bound
spec:
  steps:
    - consumer: { id: ada }
    - request: &post
        method: POST
        path: /v1/chat/completions
        body: &body
          model: gpt-5-mini
          max_tokens: 1
          messages:
            - { role: user, content: Hello }
            - { role: assistant, content: null, tool_calls: [] }
            - { role: user, content: [{ type: text, text: Hello }] }
          stream: true
          stream_options: { include_usage: true }
          temperature: 1
          top_p: 1
          stop: [END]
          seed: 1
          tools: []
          tool_choice: auto
          parallel_tool_calls: true
          response_format: { type: text }
          reasoning_effort: low
          user: ada
      as: &ada { authenticator: keys, consumer: ada }
      expect: { status: 200 }

    - &model
      request: { <<: *post, body: { <<: *body, model: gpt-5-pro } }
      as: *ada
      expect: { status: 400, detail: the model must be }
    - { <<: *model, request: { <<: *post, body: {} } }
    - { <<: *model, request: { <<: *post, body: '' } }

    - &maximum
      request: { <<: *post, body: { model: gpt-5, messages: [] } }
      as: *ada
      expect: { status: 400, detail: from 1 to 32000 }
    - { <<: *maximum, request: { <<: *post, body: { <<: *body, max_tokens: 0 } } }
    - { <<: *maximum, request: { <<: *post, body: { <<: *body, max_tokens: 32001 } } }
    - { <<: *maximum, request: { <<: *post, body: { <<: *body, max_tokens: 1.5 } } }
    - { <<: *maximum, request: { <<: *post, body: { <<: *body, max_tokens: '100' } } }
    - { <<: *maximum, request: { <<: *post, body: { <<: *body, max_completion_tokens: 32000 } } }

    - request: { <<: *post, body: { <<: *body, n: 100 } }
      as: *ada
      expect: { status: 400, detail: has a field }

    - &text
      request: { <<: *post, body: { <<: *body, messages: [{ content: [{ type: image_url }] }] } }
      as: *ada
      expect: { status: 400, detail: only text }
    - { <<: *text, request: { <<: *post, body: { <<: *body, messages: [{ audio: { id: audio_1 } }] } } }
    - { <<: *text, request: { <<: *post, body: { <<: *body, messages: [{ content: 1 }] } } }
    - { <<: *text, request: { <<: *post, body: { <<: *body, messages: Hello } } }
    - { <<: *text, request: { <<: *post, body: { model: gpt-5, max_tokens: 1 } } }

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
      request:
        path: /v1/models
        headers: { authorization: Bearer the-key, openai-organization: other, openai-project: other }
      as: &ada { authenticator: keys, consumer: ada }
      repeat: 60
      expect:
        status: 200
        upstreamHeaders: { authorization: '[redacted]', openai-organization: null, openai-project: null }
    - { <<: *models, repeat: 1, expect: { status: 429, headers: { retry-after: 60 } } }
    - { request: { method: POST, path: /v1/embeddings }, as: *ada, expect: &closed { code: no_policy } }
    - { request: { method: POST, path: /v1/models }, as: *ada, expect: *closed }
    - { request: { path: /v1/chat/completions }, as: *ada, expect: *closed }
    - { request: { path: /v1/models }, expect: { status: 401 } }
