# Envoy in front of a model server: envoy.yaml, with a filter that reads each answer's token usage for `settle`.
# It also sends Tollgate each request's body, and waits 10 minutes for an answer. For Envoy 1.36 and later.
#
#   envoy -c envoy/envoy-llm.yaml
#
# Change the three addresses marked ADDRESS. For a vendor's HTTPS address, also uncomment the blocks marked HTTPS.
# In Tollgate's repository, `npm run envoy-llm` writes this file from envoy.yaml and the chart's llm-usage.lua.
static_resources:
  listeners:
    - name: ingress
      address:
        # ADDRESS: where clients connect. Use 0.0.0.0 to serve other machines.
        socket_address: { address: 127.0.0.1, port_value: 10000 }
      filter_chains:
        - filters:
            - name: envoy.filters.network.http_connection_manager
              typed_config:
                '@type': type.googleapis.com/envoy.extensions.filters.network.http_connection_manager.v3.HttpConnectionManager
                stat_prefix: ingress

                # Treat the peer as the client, and drop the x-envoy-* headers that an outsider sends.
                # Behind a load balancer, give Tollgate --trusted-hops.
                use_remote_address: true
                # Set this behind a proxy that connects from 127.0.0.1 or ::1. For such a peer Envoy appends this
                # machine's address to X-Forwarded-For, and --trusted-hops would take that for every client's.
                # skip_xff_append: true
                # Tollgate, the router and the upstream all see the same path.
                normalize_path: true
                merge_slashes: true

                # A WebSocket's handshake is checked like any request. Its messages are not.
                upgrade_configs: [{ upgrade_type: websocket }]
                # A stream, download or WebSocket lasts until no data has moved either way for this long.
                stream_idle_timeout: 600s

                # A gRPC-Web client expects a denial as a 200 with no body. Tollgate sends the grpc-status, and 14
                # (UNAVAILABLE) stands in when it gives no answer.
                local_reply_config:
                  mappers:
                    - filter:
                        and_filter:
                          filters:
                            - header_filter:
                                header: { name: content-type, string_match: { prefix: application/grpc-web } }
                            - response_flag_filter: { flags: [UAEX] }
                            - status_code_filter: { comparison: { op: GE, value: { default_value: 400 } } }
                      status_code: 200
                      headers_to_add: [{ header: { key: grpc-status, value: '14' }, append_action: ADD_IF_ABSENT }]
                      body: { inline_string: '' }

                route_config:
                  virtual_hosts:
                    - name: all
                      domains: ['*']
                      routes:
                        # gRPC needs HTTP/2 to the upstream. Its callers set their own deadlines.
                        - match: { prefix: /, grpc: {}, headers: [{ name: te, string_match: { exact: trailers } }] }
                          route: { cluster: upstream-grpc, timeout: 0s }
                        # GRPC-WEB: uncomment this route and the filter below if your service speaks only gRPC.
                        # - match: { prefix: /, headers: [{ name: content-type, string_match: { prefix: application/grpc-web } }] }
                        #   route: { cluster: upstream-grpc, timeout: 0s }
                        - match: { prefix: / }
                          route:
                            cluster: upstream
                            # This limit covers the whole answer, so it would cut a stream.
                            timeout: 0s
                            # The upstream has this long to begin its answer, or the client gets 504. Nothing is retried.
                            retry_policy: { num_retries: 0, per_try_timeout: 600s }
                            # HTTPS: a vendor expects its own name in Host.
                            # auto_host_rewrite: true
                      # CORS: to let pages on other origins call, uncomment this block and list the origins.
                      # response_headers_to_add: [{ header: { key: vary, value: origin } }]
                      # typed_per_filter_config:
                      #   envoy.filters.http.cors:
                      #     '@type': type.googleapis.com/envoy.extensions.filters.http.cors.v3.CorsPolicy
                      #     allow_origin_string_match: [{ exact: 'https://app.example.com' }]
                      #     allow_credentials: false
                      #     allow_methods: '*'
                      #     allow_headers: '*'
                      #     max_age: '600'
                      #     expose_headers: >-
                      #       *, retry-after, www-authenticate, warning, ratelimit, ratelimit-policy, x-ratelimit-limit,
                      #       x-ratelimit-remaining, x-ratelimit-reset, x-should-retry, grpc-status, grpc-message,
                      #       grpc-status-details-bin

                # Order matters. A filter that rewrites the path, the host or the route goes before ext_authz: after
                # it, the request would reach a route that nobody checked. A filter that answers by itself (a cache)
                # goes after it, or its answers are neither checked nor counted. The router is always last.
                http_filters:
                  # This does nothing without the CORS block above. It stands before the check because a preflight has no
                  # credential, and Envoy answers an allowed one itself. Every other request goes on to the check.
                  - name: envoy.filters.http.cors
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.filters.http.cors.v3.Cors
                  - name: envoy.filters.http.ext_authz
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthz
                      transport_api_version: V3
                      # With no answer from Tollgate, refuse with 503. The default, 403, would blame the caller.
                      failure_mode_allow: false
                      status_on_error: { code: ServiceUnavailable }
                      # If a client shows a certificate, Tollgate checks bound tokens and the type of its name against it.
                      include_peer_certificate: true
                      grpc_service:
                        envoy_grpc: { cluster_name: tollgate }
                        # Leaves room for a check that has to fetch an issuer's new key.
                        timeout: 2s
                        # Try another replica only when the check cannot have run. Any wider retry_on (reset, 5xx,
                        # unavailable) could charge a request twice.
                        retry_policy:
                          retry_on: connect-failure,refused-stream
                          num_retries: 3
                          # Envoy copies max_interval into the time limit of each try, and refuses a check that takes
                          # longer. Keep it equal to timeout: left out, it is ten times base_interval.
                          retry_back_off: { base_interval: 0.005s, max_interval: 2s }
                          retry_host_predicate:
                            - name: envoy.retry_host_predicates.previous_hosts
                              typed_config:
                                '@type': type.googleapis.com/envoy.extensions.retry.host.previous_hosts.v3.PreviousHostsPredicate
                          host_selection_retry_max_attempts: 5
                      # A reservation is worked out from the body. A larger one gets 413.
                      with_request_body:
                        { max_request_bytes: 1048576, allow_partial_message: false, pack_as_bytes: true }
                  # GRPC-WEB: this translates for the route above. Before the check, it would garble denials.
                  # - name: envoy.filters.http.grpc_web
                  #   typed_config:
                  #     '@type': type.googleapis.com/envoy.extensions.filters.http.grpc_web.v3.GrpcWeb
                  - name: envoy.filters.http.lua
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.filters.http.lua.v3.Lua
                      # The request keeps the route for which it was checked.
                      clear_route_cache: false
                      default_source_code:
                        inline_string: |
                          -- Reads the token usage of a model's answer as it streams past, and records it in the dynamic metadata
                          -- `tollgate.usage` as input, cachedInput, output and model. It records only the upstream's final figures.
                          -- It keeps a few short values for each answer, and never holds back or changes a byte.

                          local byte, find, sub = string.byte, string.find, string.sub

                          -- The fields to read --

                          -- A list takes no part in a path: `choices.index` is the index of any choice.
                          local function pathsOf(names, prefixes)
                            local paths = {}
                            for _, prefix in ipairs(prefixes) do
                              for name in names:gmatch('%S+') do paths[#paths + 1] = prefix .. name end
                            end
                            return paths
                          end

                          local FIELDS = {
                            pathsOf('type object model status error.message choices.index choices.finish_reason', { '' }),
                            pathsOf('response.model response.status message.model', { '' }),
                            pathsOf('prompt_tokens completion_tokens total_tokens prompt_tokens_details.cached_tokens', { 'usage.' }),
                            pathsOf('total_tokens input_tokens output_tokens input_tokens_details.cached_tokens', { 'usage.', 'response.usage.' }),
                            pathsOf('input_tokens output_tokens cache_read_input_tokens cache_creation_input_tokens',
                              { 'usage.', 'message.usage.', 'usage.iterations.' }),
                            pathsOf('modelVersion candidates.finishReason promptFeedback.blockReason', { '' }),
                            pathsOf([[promptTokenCount toolUsePromptTokenCount cachedContentTokenCount candidatesTokenCount
                              thoughtsTokenCount totalTokenCount]], { 'usageMetadata.' }),
                          }

                          -- Only whole paths from the root count, so that a `usage` in a tool's arguments or in echoed metadata is not read.
                          local ROOT = { children = {} }
                          for _, paths in ipairs(FIELDS) do
                            for _, path in ipairs(paths) do
                              local node = ROOT
                              for name in path:gmatch('[^.]+') do
                                node.children[name] = node.children[name] or { children = {} }
                                node = node.children[name]
                              end
                              node.path = path
                            end
                          end

                          -- What the fields mean. Each reader is given one JSON object, and returns the usage if that is now final --

                          local function count(fields, path)
                            return type(fields[path]) == 'number' and fields[path] or nil
                          end

                          -- Some servers leave reasoning out of the output but not out of the total, so the larger figure counts.
                          local function usageOf(input, cachedInput, output, total, model)
                            if not input or not output then return nil end
                            return {
                              input = input,
                              cachedInput = math.min(cachedInput or 0, input),
                              output = math.max(output, (total or 0) - input),
                              model = type(model) == 'string' and model or '',
                            }
                          end

                          local function readChat(answer, fields)
                            local output = count(fields, 'usage.completion_tokens') or (fields.object == 'list' and 0 or nil)
                            local usage = usageOf(count(fields, 'usage.prompt_tokens'), count(fields, 'usage.prompt_tokens_details.cached_tokens'),
                              output, count(fields, 'usage.total_tokens'), fields.model)
                            -- A server can be asked for running figures in every chunk. Those of an unfinished choice are not final.
                            local isGenerating = answer.isStream and fields['choices.index'] and not fields['choices.finish_reason']
                            answer.finished = answer.finished or fields['choices.finish_reason'] or not answer.isStream
                            if usage and answer.finished and not (isGenerating and answer.hasRunningUsage) then
                              answer.atEnd = usage
                            elseif usage then
                              answer.atEnd, answer.hasRunningUsage = nil, true
                            end
                          end

                          local ENDED = { completed = true, incomplete = true, failed = true }

                          local function readResponse(fields, prefix)
                            if not ENDED[fields[prefix .. 'status'] or ''] then return nil end
                            local function tokens(name) return count(fields, prefix .. 'usage.' .. name) end
                            return usageOf(tokens('input_tokens'), tokens('input_tokens_details.cached_tokens'), tokens('output_tokens'),
                              tokens('total_tokens'), fields[prefix .. 'model'])
                          end

                          local MESSAGE_COUNTS = { 'input_tokens', 'output_tokens', 'cache_read_input_tokens', 'cache_creation_input_tokens' }

                          local function readMessage(answer, fields)
                            local prefix = fields.type == 'message_start' and 'message.' or ''
                            local message = answer.message or {}
                            answer.message = message
                            message.model = fields[prefix .. 'model'] or message.model
                            for _, name in ipairs(MESSAGE_COUNTS) do
                              -- The counts are cumulative. They leave out some iterations, such as a compaction, so their sum can be larger.
                              local stated = count(fields, prefix .. 'usage.' .. name)
                              if stated then message[name] = math.max(stated, count(fields, 'usage.iterations.' .. name) or 0) end
                            end
                            if prefix == '' and count(fields, 'usage.output_tokens') then answer.finished = true end
                            if not (answer.finished and message.input_tokens) or fields.type == 'message_delta' then return nil end
                            local cached = message.cache_read_input_tokens or 0
                            local input = message.input_tokens + cached + (message.cache_creation_input_tokens or 0)
                            return usageOf(input, cached, message.output_tokens, nil, message.model)
                          end

                          local function readGemini(answer, fields)
                            local function tokens(name) return count(fields, 'usageMetadata.' .. name .. 'TokenCount') end
                            answer.finished = answer.finished or fields['candidates.finishReason'] or fields['promptFeedback.blockReason']
                            answer.model = fields.modelVersion or answer.model
                            -- Gemini leaves out a count of zero, and a caller can mask fields. The total shows what either would hide.
                            if not (answer.finished and tokens('prompt') and tokens('total')) then return end
                            answer.atEnd = usageOf(tokens('prompt') + (tokens('toolUsePrompt') or 0), tokens('cachedContent'),
                              (tokens('candidates') or 0) + (tokens('thoughts') or 0), tokens('total'), answer.model)
                          end

                          local MESSAGE_TYPES = { message = true, message_start = true, message_delta = true, message_stop = true }

                          local function readObject(answer, fields)
                            if fields['response.status'] then return readResponse(fields, 'response.') end
                            if fields.object == 'response' then return readResponse(fields, '') end
                            if fields['error.message'] or fields.type == 'error' or fields.object == 'error' then
                              answer.failed = true
                            elseif MESSAGE_TYPES[fields.type or ''] then
                              return readMessage(answer, fields)
                            elseif fields['usage.prompt_tokens'] or fields['choices.index'] or fields['choices.finish_reason'] then
                              readChat(answer, fields)
                            else
                              readGemini(answer, fields)
                            end
                          end

                          -- JSON, in pieces that may be cut at any byte --

                          local MAX_TOKEN_BYTES, MAX_READ_DEPTH = 256, 16
                          local QUOTE, BACKSLASH, COMMA, SPACE, CR, LF = byte('"\\, \r\n', 1, 6)
                          local OPEN_OBJECT, CLOSE_OBJECT, OPEN_LIST, CLOSE_LIST = byte('{}[]', 1, 4)
                          local IS_PUNCTUATION = {}
                          for code = 0, 255 do IS_PUNCTUATION[code] = code <= SPACE or find('",:{}[]', string.char(code), 1, true) ~= nil end

                          local function newAnswer(isStream)
                            return {
                              isStream = isStream,
                              -- The open containers that lie on a wanted path. Those within any other are only counted, in `skipped`.
                              depth = 0, nodes = {}, isList = {}, skipped = 0,
                              -- The node of the next value, if it is wanted.
                              node = ROOT,
                              fields = {},
                              lineStart = '',
                            }
                          end

                          local function keep(answer, text, from, to)
                            local token = answer.token
                            if token and #token < MAX_TOKEN_BYTES then
                              answer.token = token .. sub(text, from, math.min(to, from + MAX_TOKEN_BYTES - #token - 1))
                            end
                          end

                          local function endToken(answer, isString)
                            local token, node, fields = answer.token, answer.node, answer.fields
                            answer.token, answer.within = nil, nil
                            if not token then return end
                            if answer.expectsKey then
                              answer.node, answer.expectsKey = answer.nodes[answer.depth].children[token], false
                            elseif node == ROOT then
                              -- OpenAI ends a stream with `[DONE]`, which reads as a list of one bare word.
                              if token == 'DONE' and not isString then answer.final = answer.atEnd end
                            elseif node.path and isString then
                              fields[node.path] = token ~= '' and token or nil
                            elseif node.path and find(token, '^%d+%.?0*$') then
                              -- The items of a list add up.
                              fields[node.path] = (count(fields, node.path) or 0) + tonumber(token)
                            end
                          end

                          local function open(answer, isList)
                            if answer.skipped > 0 or not answer.node or answer.depth == MAX_READ_DEPTH then
                              answer.skipped = answer.skipped + 1
                              return
                            end
                            local depth = answer.depth + 1
                            answer.depth, answer.nodes[depth], answer.isList[depth] = depth, answer.node, isList
                            answer.expectsKey = not isList
                          end

                          local function close(answer)
                            local depth = answer.depth
                            if answer.skipped > 0 then
                              answer.skipped = answer.skipped - 1
                            elseif depth == 0 then
                              answer.failed = true
                            else
                              answer.depth, answer.node, answer.expectsKey = depth - 1, answer.nodes[depth], false
                              if answer.node == ROOT and not answer.isList[depth] then
                                answer.final = readObject(answer, answer.fields) or answer.final
                                answer.fields = {}
                              end
                            end
                          end

                          -- Each of the next two reads on from `from`, and returns the position of the first byte that it did not use.
                          local function readString(answer, text, from, to)
                            local at = answer.isEscaped and from + 1 or from
                            while at <= to do
                              local code = byte(text, at)
                              if code == QUOTE then break end
                              at = at + (code == BACKSLASH and 2 or 1)
                            end
                            answer.isEscaped = at > to + 1
                            keep(answer, text, from, math.min(at - 1, to))
                            if at <= to then endToken(answer, true) end
                            return at + 1
                          end

                          local function readBareWord(answer, text, from, to)
                            local at = from
                            while at <= to and not IS_PUNCTUATION[byte(text, at)] do at = at + 1 end
                            keep(answer, text, from, at - 1)
                            if at <= to then endToken(answer, false) end
                            return at
                          end

                          local function readJson(answer, text, at, to)
                            while at <= to do
                              if answer.within then
                                at = answer.within(answer, text, at, to)
                              else
                                local code = byte(text, at)
                                if code == QUOTE or not IS_PUNCTUATION[code] then
                                  answer.within = code == QUOTE and readString or readBareWord
                                  answer.token = answer.skipped == 0 and (answer.expectsKey or answer.node) and '' or nil
                                elseif code == OPEN_OBJECT or code == OPEN_LIST then
                                  open(answer, code == OPEN_LIST)
                                elseif code == CLOSE_OBJECT or code == CLOSE_LIST then
                                  close(answer)
                                elseif code == COMMA and answer.skipped == 0 and answer.depth > 0 then
                                  answer.expectsKey = not answer.isList[answer.depth]
                                end
                                if answer.within ~= readBareWord then at = at + 1 end
                              end
                            end
                          end

                          local function isBetweenValues(answer)
                            return answer.depth == 0 and answer.within ~= readString
                          end

                          -- Server-sent events. Only `data:` lines hold JSON, and a blank line ends an event --

                          local function endLine(answer)
                            if answer.within == readString or (answer.lineStart == '' and not isBetweenValues(answer)) then answer.failed = true end
                            if answer.within == readBareWord then endToken(answer, false) end
                            answer.lineStart = ''
                          end

                          local function readEvents(answer, text)
                            local at, size = 1, #text
                            while at <= size do
                              if answer.isAfterCr and byte(text, at) == LF then at = at + 1 end
                              local stop, code = at, nil
                              while stop <= size do
                                code = byte(text, stop)
                                if code == LF or code == CR then break end
                                stop = stop + 1
                              end
                              local missing = math.min(#'data:' - #answer.lineStart, stop - at)
                              answer.lineStart = answer.lineStart .. sub(text, at, at + missing - 1)
                              if answer.lineStart == 'data:' then readJson(answer, text, at + missing, stop - 1) end
                              if stop <= size then endLine(answer) end
                              answer.isAfterCr = code == CR
                              at = stop + 1
                            end
                          end

                          -- Envoy's entry points --

                          local function record(handle, usage)
                            local metadata = handle:streamInfo():dynamicMetadata()
                            for name, value in pairs(usage) do metadata:set('tollgate.usage', name, value) end
                          end

                          function envoy_on_request(handle)
                            -- A compressed answer could not be read.
                            handle:headers():replace('accept-encoding', 'identity')
                          end

                          function envoy_on_response(handle)
                            local headers = handle:headers()
                            local mediaType = (headers:get('content-type') or ''):lower():match('^[^;%s]*')
                            local isStream = mediaType == 'text/event-stream'
                            local isPlain = (headers:get('content-encoding') or 'identity'):lower() == 'identity'
                            if headers:get(':status') ~= '200' or not isPlain or not (isStream or mediaType == 'application/json') then return end

                            local answer, recorded = newAnswer(isStream), nil
                            for chunk in handle:bodyChunks() do
                              if not answer.failed then
                                local text = chunk:getBytes(0, chunk:length())
                                if isStream then readEvents(answer, text) else readJson(answer, text, 1, #text) end
                              end
                              -- This is recorded at once, because nothing after the loop runs if the caller hangs up.
                              if answer.final ~= recorded and not answer.failed then
                                recorded = answer.final
                                record(handle, recorded)
                              end
                            end
                            if answer.atEnd and not recorded and not answer.failed and isBetweenValues(answer) then
                              record(handle, answer.atEnd)
                            end
                          end
                  - name: envoy.filters.http.router
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.filters.http.router.v3.Router

                # An open request is logged this often, which renews its seats. A lease must be three times as long.
                access_log_options: { access_log_flush_interval: 5s }
                access_log:
                  # Tells Tollgate how the upstream answered, so that a limit's `settle` can refund or correct a charge.
                  - name: envoy.access_loggers.http_grpc
                    filter:
                      and_filter:
                        filters:
                          - log_type_filter: { types: [DownstreamPeriodic], exclude: true }
                          - metadata_filter:
                              matcher:
                                filter: envoy.filters.http.ext_authz
                                path: [{ key: ticket }]
                                value: { present_match: true }
                              match_if_key_not_found: false
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.access_loggers.grpc.v3.HttpGrpcAccessLogConfig
                      common_config:
                        log_name: tollgate
                        transport_api_version: V3
                        grpc_service:
                          envoy_grpc: { cluster_name: tollgate-logs }
                        buffer_flush_interval: 0.2s
                      # `settle` sees only the headers and trailers named here. A gRPC status can come as either.
                      additional_response_headers_to_log: [x-cost, grpc-status]
                      additional_response_trailers_to_log: [x-cost, grpc-status]

                  # Frees the seats of a Concurrency limit when a request ends, and renews them until then. It has no
                  # buffer, because the caller's next request may be right behind. A request with no seat is not sent.
                  - name: envoy.access_loggers.http_grpc
                    filter:
                      metadata_filter:
                        matcher:
                          filter: envoy.filters.http.ext_authz
                          path: [{ key: seats }]
                          value: { present_match: true }
                        match_if_key_not_found: false
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.access_loggers.grpc.v3.HttpGrpcAccessLogConfig
                      common_config:
                        log_name: tollgate-seats
                        transport_api_version: V3
                        grpc_service:
                          envoy_grpc: { cluster_name: tollgate-logs }
                        buffer_size_bytes: 0

                  # One JSON line a request. The query is left out because it can hold a credential, and the metadata
                  # is named field by field because the whole of it includes the settlement ticket.
                  - name: envoy.access_loggers.stdout
                    filter:
                      log_type_filter: { types: [DownstreamPeriodic], exclude: true }
                    typed_config:
                      '@type': type.googleapis.com/envoy.extensions.access_loggers.stream.v3.StdoutAccessLog
                      log_format:
                        json_format:
                          time: '%START_TIME%'
                          client: '%DOWNSTREAM_REMOTE_ADDRESS_WITHOUT_PORT%'
                          method: '%REQ(:METHOD)%'
                          path: '%PATH(NQ:PATH)%'
                          status: '%RESPONSE_CODE%'
                          details: '%RESPONSE_CODE_DETAILS%'
                          duration_ms: '%DURATION%'
                          code: '%DYNAMIC_METADATA(envoy.filters.http.ext_authz:code)%'
                          identity: '%DYNAMIC_METADATA(envoy.filters.http.ext_authz:identity)%'
                          plan: '%DYNAMIC_METADATA(envoy.filters.http.ext_authz:plan)%'

  clusters:
    - name: upstream
      # HTTPS: this verifies the name in the address below, by the system's authorities.
      # transport_socket: &https
      #   name: envoy.transport_sockets.tls
      #   typed_config:
      #     '@type': type.googleapis.com/envoy.extensions.transport_sockets.tls.v3.UpstreamTlsContext
      #     auto_host_sni: true
      #     auto_sni_san_validation: true
      #     common_tls_context:
      #       validation_context: { trusted_ca: { filename: /etc/ssl/certs/ca-certificates.crt } }
      type: STRICT_DNS
      dns_lookup_family: V4_PREFERRED
      connect_timeout: 2s
      load_assignment:
        cluster_name: upstream
        endpoints: &service
          - lb_endpoints:
              - endpoint:
                  address:
                    # ADDRESS: your service.
                    socket_address: { address: 127.0.0.1, port_value: 8080 }

    # The same service, over HTTP/2.
    - name: upstream-grpc
      # HTTPS: without this, a gRPC call would carry the vendor's key unencrypted.
      # transport_socket: *https
      type: STRICT_DNS
      dns_lookup_family: V4_PREFERRED
      connect_timeout: 2s
      load_assignment:
        cluster_name: upstream-grpc
        endpoints: *service
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          '@type': type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config:
            http2_protocol_options: {}

    - name: tollgate
      # One connection to every address behind the name. On Kubernetes, name the headless Service: a ClusterIP would
      # pin Envoy to one pod.
      cluster_type:
        name: envoy.cluster.dns
        typed_config:
          '@type': type.googleapis.com/envoy.extensions.clusters.dns.v3.DnsCluster
          dns_lookup_family: V4_PREFERRED
          dns_refresh_rate: 1s
      ignore_health_on_host_removal: true
      # By default Envoy ignores health once half of the replicas are down. With this, only when all are.
      common_lb_config: { healthy_panic_threshold: { value: 1 } }
      # Well under the check's timeout, so that there is time to try another replica.
      connect_timeout: 0.5s
      load_assignment:
        cluster_name: tollgate
        endpoints: &replicas
          - lb_endpoints:
              - endpoint:
                  address:
                    # ADDRESS: Tollgate's --grpc-listen.
                    socket_address: { address: 127.0.0.1, port_value: 9001 }
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          '@type': type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          # Node 20 closes a connection, with every check on it, once 1,000 of its checks have been cancelled.
          common_http_protocol_options: { max_requests_per_connection: 900 }
          explicit_http_config:
            http2_protocol_options: {}
      # A draining replica reports NOT_SERVING and leaves the rotation at the next probe, so give Tollgate a
      # --drain-delay longer than this interval.
      health_checks:
        - grpc_health_check: {}
          timeout: 2s
          interval: 1s
          # Until a cluster has had traffic, Envoy would otherwise probe it once a minute.
          no_traffic_interval: 1s
          healthy_threshold: 1
          unhealthy_threshold: 2
      # In an overload, checks past this many get 503 at once, which costs Tollgate nothing. The number need not fit
      # the replicas' speed: it holds a burst of 500.
      # The default of 3 retries is too few: when a replica dies, its whole share of the checks needs a retry until the
      # next probe.
      circuit_breakers:
        thresholds:
          - max_requests: 576
            max_pending_requests: 576
            max_retries: 576

    # The same replicas, for the access log. Its streams are kept apart so that an overload of checks cannot lose entries.
    - name: tollgate-logs
      cluster_type:
        name: envoy.cluster.dns
        typed_config:
          '@type': type.googleapis.com/envoy.extensions.clusters.dns.v3.DnsCluster
          dns_lookup_family: V4_PREFERRED
          dns_refresh_rate: 1s
      ignore_health_on_host_removal: true
      common_lb_config: { healthy_panic_threshold: { value: 1 } }
      connect_timeout: 0.5s
      load_assignment:
        cluster_name: tollgate-logs
        endpoints: *replicas
      typed_extension_protocol_options:
        envoy.extensions.upstreams.http.v3.HttpProtocolOptions:
          '@type': type.googleapis.com/envoy.extensions.upstreams.http.v3.HttpProtocolOptions
          explicit_http_config:
            http2_protocol_options: {}
      # The log's streams never end by themselves, so this moves them off a replica that is frozen or draining.
      close_connections_on_host_health_failure: true
      health_checks:
        - grpc_health_check: {}
          timeout: 2s
          interval: 1s
          no_traffic_interval: 1s
          healthy_threshold: 1
          unhealthy_threshold: 2
