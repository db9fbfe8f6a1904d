apiVersion: tollgate.dev/v1
kind: Authenticator
metadata:
  name: keys
spec:
  apiKey: {}
---
# Only these routes are open, so no other can reach the model without paying.
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata:
  name: api
spec:
  match:
    - { methods: [GET], paths: [/v1/models] }
    - { methods: [POST], paths: [/v1/chat/completions] }
  authenticators: [keys]
  quota:
    limits:
      - { name: requests, limit: 60, window: 1m }
    # X-Requests-RateLimit-* and X-Credits-RateLimit-*.
    headers: [PerLimit]
  denial: { format: OpenAI }
  upstreamHeaders:
    # The vendor's key takes the place of the caller's.
    setFromSecret:
      authorization: { env: OPENAI_API_KEY, prefix: 'Bearer ' }
    # With these, a caller could choose which of your accounts pays.
    remove: [openai-organization, openai-project]
---
# On gpt-5-mini an input token costs 1 credit, or a tenth if it was cached, and an output token 8.
# On gpt-5 each costs five times as much.
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata:
  name: budget
spec:
  match:
    - paths: [/v1/chat/completions]
  variables:
    - name: maxima
      expression: |
        ['max_tokens', 'max_completion_tokens'].filter(name, name in request.json).map(name, request.json[name])
  # These rules admit only a request whose cost has an upper bound.
  validations:
    - expression: has(request.json) && has(request.json.model) && request.json.model in ['gpt-5-mini', 'gpt-5']
      message: the model must be gpt-5-mini or gpt-5
      status: 400
    - expression: |
        size(variables.maxima) == 1 && variables.maxima.all(most, type(most) == int && most >= 1 && most <= 32000)
      message: set either max_completion_tokens or max_tokens, from 1 to 32000
      status: 400
    # Other fields can cost more: n multiplies the output, and web_search_options adds to the input.
    - expression: |
        request.json.all(field, field in [
          'model', 'messages', 'max_tokens', 'max_completion_tokens', 'stream', 'stream_options', 'temperature', 'top_p',
          'stop', 'seed', 'tools', 'tool_choice', 'parallel_tool_calls', 'response_format', 'reasoning_effort', 'user'])
      message: the request has a field that this budget does not allow, such as n
      status: 400
    # A short link to an image, a file or earlier audio can stand for any number of tokens.
    - expression: |
        has(request.json.messages) && type(request.json.messages) == list && request.json.messages.all(message,
          !has(message.audio) && (!has(message.content) || type(message.content) == string
            || type(message.content) == list && message.content.all(part, has(part.type) && part.type == 'text')))
      message: messages must be a list, and hold only text
      status: 400
  quota:
    limits:
      - name: credits
        algorithm: FixedWindow
        limit: 2000000
        window: day
        # This is reserved before the model runs. A token is at least a byte, and the server's template adds a few.
        cost: |
          (size(bytes(request.body)) + 200 + 8 * variables.maxima[0]) * (request.json.model == 'gpt-5-mini' ? 1 : 5)
        # The model's own figures then replace it. Without them it stands, unless the vendor was too busy to begin.
        settle: |
          has(response.usage)
            ? (response.usage.input - response.usage.cachedInput * 9 / 10 + 8 * response.usage.output)
              * (response.usage.model.startsWith('gpt-5-mini') ? 1 : 5)
            : response.code == 429 ? 0 : cost
