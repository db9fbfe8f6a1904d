apiVersion: tollgate.dev/v1
kind: Authenticator
metadata:
  name: sso
spec:
  jwt:
    algorithms: [RS256, ES256]
    keys:
      discovery: https://id.example.com/
    # A client asks for a token for the resource below. Without this, a token for any other server would pass.
    audiences: [https://mcp.example.com/mcp]
  # A client that gets a 401 learns from this where to log in, and for which scopes.
  resourceMetadata:
    resource: https://mcp.example.com/mcp
    authorizationServers: [https://id.example.com/]
    scopesSupported: [notes:read]
---
# POST carries a message, GET opens the server's event stream, and DELETE ends a session.
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata:
  name: mcp
spec:
  match:
    - { methods: [POST, GET, DELETE], paths: [/mcp] }
  authenticators: [sso]
  requiredScopes: [notes:read]
  validations:
    # Envoy checks a WebSocket's handshake, and none of its messages.
    - expression: '!has(request.headers.upgrade)'
      message: use the Streamable HTTP transport
      status: 400
  quota:
    limits:
      - { name: requests, limit: 120, window: 1m }
  upstreamHeaders:
    set:
      x-user-id: identity.id
    remove: [authorization]
---
# The rules refuse each message in which the server could find another tool than Tollgate does.
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata:
  name: messages
spec:
  match:
    - { methods: [POST], paths: [/mcp] }
  variables:
    # Your tools, each with its price in credits. Any other tool is refused.
    - name: prices
      expression: "{'search_notes': 1, 'summarize_notes': 50, 'delete_note': 1}"
    - name: isCall
      expression: has(request.json.method) && request.json.method == 'tools/call'
  validations:
    # In another charset, such as UTF-7, the same bytes can spell another message.
    - expression: >-
        'content-type' in request.headers &&
        request.headers['content-type'].matches('(?i)^application/json(; *charset="?utf-8"?)?$')
      message: send application/json in UTF-8
      status: 415
    - expression: type(request.json) == map
      message: send one JSON-RPC message, and no batch
      status: 400
    # Some parsers, such as Go's, take "Method" for "method" and "Name" for "name".
    - expression: request.json.all(field, field in ['jsonrpc', 'id', 'method', 'params', 'result', 'error'])
      message: the message has a field that JSON-RPC does not define
      status: 400
    - expression: >-
        variables.isCall || !has(request.json.method) ||
        type(request.json.method) == string && !request.json.method.matches('(?i)tools/call')
      message: the method is misspelt
      status: 400
    - expression: >-
        !variables.isCall || has(request.json.params) && has(request.json.params.name) &&
        request.json.params.exists_one(field, field.lowerAscii() == 'name')
      message: name the tool once, in params.name
      status: 400
    - expression: '!variables.isCall || variables.prices.exists(tool, tool == request.json.params.name)'
      message: this tool is not offered
  quota:
    limits:
      - name: credits
        algorithm: FixedWindow
        limit: 100
        window: day
        when: variables.isCall
        cost: variables.prices[request.json.params.name]
---
# One tool needs a further scope, and has a limit of its own. Copy this policy for each such tool.
apiVersion: tollgate.dev/v1
kind: AdmissionPolicy
metadata:
  name: tool-delete-note
spec:
  match:
    - { methods: [POST], paths: [/mcp] }
  matchConditions:
    - name: is-a-call
      expression: >-
        has(request.json) && type(request.json) == map &&
        has(request.json.method) && request.json.method == 'tools/call'
    - name: names-the-tool
      expression: has(request.json.params) && has(request.json.params.name) && request.json.params.name == 'delete_note'
  requiredScopes: [notes:write]
  quota:
    limits:
      - { name: deletions, limit: 5, window: 1m }
