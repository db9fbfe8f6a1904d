-- Writes rows of one table, all or none, and announces them in the change feed.
--
-- KEYS     rows (id to value), ids (sorted), aliases (alias to id), alias lists (id to JSON), expiries, the feed
-- ARGV     the table's name, the time, and JSON: a list of { id, value, expected, aliases, expiresAtMs }
-- Reply    { 'written' }, or { 'changed_meanwhile' or 'alias_taken', id }, or the error of a Redis that is full

local rows, ids, aliases, aliasLists, expiries, feed = unpack(KEYS)
local writes = cjson.decode(ARGV[3])

for _, write in ipairs(writes) do
  if write.expected ~= nil and write.expected ~= (redis.call('HGET', rows, write.id) or cjson.null) then
    return { 'changed_meanwhile', write.id }
  end
  for _, alias in ipairs(write.aliases or {}) do
    if (redis.call('HGET', aliases, alias) or write.id) ~= write.id then return { 'alias_taken', write.id } end
  end
end

local function remove(id)
  if redis.call('HDEL', rows, id) == 0 then return end
  for _, alias in ipairs(cjson.decode(redis.call('HGET', aliasLists, id) or '[]')) do
    redis.call('HDEL', aliases, alias)
  end
  redis.call('HDEL', aliasLists, id)
  redis.call('ZREM', ids, id)
  redis.call('ZREM', expiries, id)
end

local function insert(write)
  redis.call('HSET', rows, write.id, write.value)
  redis.call('ZADD', ids, 0, write.id)
  if write.expiresAtMs then redis.call('ZADD', expiries, write.expiresAtMs, write.id) end
  if write.aliases and #write.aliases > 0 then
    redis.call('HSET', aliasLists, write.id, cjson.encode(write.aliases))
    for _, alias in ipairs(write.aliases) do redis.call('HSET', aliases, alias, write.id) end
  end
end

local function anyGrows()
  for _, write in ipairs(writes) do
    if write.value ~= cjson.null and #write.value > redis.call('HSTRLEN', rows, write.id) then return true end
  end
  return false
end

-- Redis checks maxmemory only at a script's first write, and lets a removal pass. So a call that needs more memory
-- starts with a ZADD that changes nothing. If Redis refuses it, the error is returned only after the expired rows have
-- been removed, which frees memory for a retry.
local memoryCheck = anyGrows() and redis.pcall('ZADD', ids, 'XX', 0, '')

-- Each call removes up to 100 more expired rows than it can add. The feed omits them, because replicas expire their own
-- copies.
for _, id in ipairs(redis.call('ZRANGEBYSCORE', expiries, '-inf', '(' .. ARGV[2], 'LIMIT', 0, #writes + 100)) do
  remove(id)
end

if type(memoryCheck) == 'table' then return memoryCheck end

local written = {}
for i, write in ipairs(writes) do
  remove(write.id)
  if write.value ~= cjson.null then insert(write) end
  written[i] = write.id
end
redis.call('XADD', feed, 'MAXLEN', '~', 1000, '*', 'table', ARGV[1], 'ids', cjson.encode(written))
return { 'written' }
