-- Adds units that a replica admitted while it could not reach Redis. They were admitted, so they need not fit.
--
-- KEYS     the counters, then a scratch key
-- ARGV[2]  each counter's description, with the number of its parts and the replica's time; then each part's receipt
--          and units, oldest first
-- Reply    for each counter, the units that were added, or the text of an error

-- A Redis that refuses writes fails on this scratch key, before any counter has changed, so a retry is safe.
call('SET', KEYS[#KEYS], '', 'PX', 1000)

local function addLate(c, parts, replicaNow)
  c.isAdjustment = true
  c.algorithm.read(c)
  local room = MAX_USED - c.used
  for _, part in ipairs(parts) do
    part.units = math.min(part.units, room)
    room = room - part.units
  end
  return c.algorithm.addLate(c, parts, replicaNow)
end

local reply = {}
while position <= #row do
  local c, parts = { key = KEYS[#reply + 1] }, {}
  local count, replicaNow = nextCounter(c)
  for i = 1, count do
    local part = {}
    part.receipt, part.units, position = decode('<dd', row, position)
    parts[i] = part
  end
  local ok, result = pcall(addLate, c, parts, replicaNow)
  reply[#reply + 1] = ok and result or failureText(result)
end
return reply
