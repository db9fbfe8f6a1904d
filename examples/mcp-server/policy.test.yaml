apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: a-client-learns-where-to-log-in
spec:
  steps:
    - request: { method: POST, path: /mcp }
      expect:
        status: 401
        headers:
          www-authenticate: >-
            Bearer realm="tollgate", scope="notes:read",
            resource_metadata="https://mcp.example.com/.well-known/oauth-protected-resource/mcp"
    - request: { host: mcp.example.com, path: /.well-known/oauth-protected-resource/mcp }
      expect:
        verdict: respond
        json:
          resource: https://mcp.example.com/mcp
          authorization_servers: [https://id.example.com/]
          scopes_supported: [notes:read]
---
apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: only-the-providers-tokens-for-this-server
spec:
  steps:
    - request: { path: /mcp, headers: { authorization: Bearer the-token, x-user-id: forged } }
      as:
        authenticator: sso
        claims: &claims { iss: https://id.example.com/, aud: https://mcp.example.com/mcp, sub: ada, scope: notes:read }
      expect: { verdict: allow, upstreamHeaders: { x-user-id: ada, authorization: null } }
    - request: { path: /mcp }
      as: { authenticator: sso, claims: { <<: *claims, aud: https://other.example.com/mcp } }
      expect: { status: 401, detail: another audience }
    - request: { path: /mcp }
      token: { secret: a-guess, claims: *claims }
      expect: { status: 401, detail: must be signed with RS256 or ES256 }
    - request: { path: /mcp }
      as: { authenticator: sso, claims: { <<: *claims, scope: openid } }
      expect: { status: 403, code: insufficient_scope }
---
apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: only-streamable-http
spec:
  steps:
    - request: { method: DELETE, path: /mcp }
      as: &ada { authenticator: sso, claims: { sub: ada, scope: notes:read } }
      expect: { verdict: allow }
    - { request: { path: /mcp, headers: { upgrade: websocket } }, as: *ada, expect: { status: 400 } }
    - { request: { method: PUT, path: /mcp }, as: *ada, expect: { code: no_policy } }
    - { request: { method: POST, path: /messages, body: not JSON }, as: *ada, expect: { code: no_policy } }
    - { request: { path: /mcp }, as: *ada, repeat: 119, expect: { status: 200 } }
    - { request: { path: /mcp }, as: *ada, expect: { status: 429, detail: '"requests"', headers: { retry-after: 60 } } }
---
apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: each-tool-has-its-price
spec:
  steps:
    - request:
        &summarize {
          method: POST,
          path: /mcp,
          body: { jsonrpc: '2.0', id: 1, method: tools/call, params: { name: summarize_notes } },
        }
      as: &ada { authenticator: sso, claims: { sub: ada, scope: notes:read notes:write } }
      expect: { status: 200, headers: { x-ratelimit-remaining: 50 } }
    - request: &search { method: POST, path: /mcp, body: { method: tools/call, params: { name: search_notes } } }
      as: *ada
      repeat: 49
      expect: { status: 200 }
    - request: { method: POST, path: /mcp, body: { method: tools/call, params: { name: delete_note } } }
      as: *ada
      expect: { status: 200, headers: { x-ratelimit-remaining: 0 } }
    - { request: *search, as: *ada, expect: { status: 429, detail: '"credits"', headers: { retry-after: 86400 } } }
    # Other messages need no credit, and neither do the client's answers to the server.
    - { request: { method: POST, path: /mcp, body: { method: tools/list } }, as: *ada, expect: &free { status: 200 } }
    - { request: { method: POST, path: /mcp, body: { id: 1, result: {} } }, as: *ada, expect: *free }
    - { request: { method: POST, path: /mcp, body: { id: 1, error: { code: -1 } } }, as: *ada, expect: *free }
    - advance: 1d
    - { request: *summarize, as: *ada, expect: { status: 200 } }
---
apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: deleting-has-its-own-scope-and-limit
spec:
  steps:
    - request: &delete { method: POST, path: /mcp, body: { method: tools/call, params: { name: delete_note } } }
      as: &reader { authenticator: sso, claims: { sub: ada, scope: notes:read } }
      expect: { status: 403, code: insufficient_scope }
    - request: { method: POST, path: /mcp, body: { method: tools/call, params: { name: search_notes } } }
      as: *reader
      expect: { status: 200 }
    - request: { method: POST, path: /mcp, body: { method: prompts/get, params: { name: delete_note } } }
      as: *reader
      expect: { status: 200 }
    - { request: { <<: *delete, method: DELETE }, as: *reader, expect: { status: 200 } }
    - request: *delete
      as: &writer { authenticator: sso, claims: { sub: ada, scope: notes:read notes:write } }
      repeat: 5
      expect: { status: 200 }
    - { request: *delete, as: *writer, expect: { status: 429, detail: '"deletions"', headers: { retry-after: 60 } } }
---
apiVersion: tollgate.dev/v1
kind: Test
metadata:
  name: no-batch-or-other-spelling-slips-past
spec:
  steps:
    - request: { method: POST, path: /mcp, body: [{ method: tools/call, params: { name: delete_note } }] }
      as: &ada { authenticator: sso, claims: { sub: ada, scope: notes:read } }
      expect: { status: 400, detail: no batch }
    - request: { method: POST, path: /mcp, body: { method: ping, Method: tools/call, params: { name: delete_note } } }
      as: *ada
      expect: { status: 400, detail: does not define }
    - request: { method: POST, path: /mcp, body: { method: Tools/Call, params: { name: delete_note } } }
      as: *ada
      expect: &misspelt { status: 400, detail: misspelt }
    - request: { method: POST, path: /mcp, body: { method: [tools/call], params: { name: delete_note } } }
      as: *ada
      expect: *misspelt
    - request:
        { method: POST, path: /mcp, body: { method: tools/call, params: { name: search_notes, NAME: delete_note } } }
      as: *ada
      expect: &unnamed { status: 400, detail: name the tool once }
    - request: { method: POST, path: /mcp, body: { method: tools/call, params: { Name: delete_note } } }
      as: *ada
      expect: *unnamed
    - { request: { method: POST, path: /mcp, body: { method: tools/call } }, as: *ada, expect: *unnamed }
    - request: { method: POST, path: /mcp, body: { method: tools/call, params: [delete_note] } }
      as: *ada
      expect: { status: 400 }
    - request: { method: POST, path: /mcp, body: { method: tools/call, params: { name: Delete_Note } } }
      as: *ada
      expect: &unknown { status: 403, detail: not offered }
    - request: { method: POST, path: /mcp, body: { method: tools/call, params: { name: [delete_note] } } }
      as: *ada
      expect: *unknown
    - request:
        method: POST
        path: /mcp
        headers: &json { content-type: application/json; charset=UTF-8 }
        body: '{"method": "tools\/call", "params": {"n\u0061me": "delete\u005fnote"}}'
      as: *ada
      expect: { status: 403, code: insufficient_scope }
    - request:
        method: POST
        path: /mcp
        headers: *json
        body: '{"method": "tools/call", "params": {"name": "delete_note", "name": "search_notes"}}'
      as: *ada
      expect: { status: 400, detail: repeats a name }
    - request: { method: POST, path: /mcp, headers: *json, body: '{"method": "ping"}' }
      as: *ada
      expect: { status: 200 }
    - request: { method: POST, path: /mcp, body: '{"method": "ping"}' }
      as: *ada
      expect: { status: 415 }
    - request:
        method: POST
        path: /mcp
        headers: { content-type: application/json; charset=utf-7 }
        body: { method: tools+AC8-call, params: { name: delete_note } }
      as: *ada
      expect: { status: 415 }
