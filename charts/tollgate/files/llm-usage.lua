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
