-- Amends histories. It has no deadline: an amendment names its own period and day.
--
-- KEYS     a scratch key, then for each amendment its history and its index
-- ARGV[2]  for each amendment ten little-endian doubles: the limit's size, then the numbers that `history.add` takes
-- ARGV[3]  the texts that history.lua describes
-- Reply    for each amendment, 1 if it was applied, 0 if its period is not stored, or the text of an error

-- A Redis that refuses writes fails on this scratch key, before any history has changed, so a retry is safe.
call('SET', KEYS[1], '', 'PX', 1000)

local history, reply, h = defineHistory(), {}, {}
for i = 1, (#KEYS - 1) / 2 do
  history.open(h, KEYS[2 * i], KEYS[2 * i + 1])
  local numbers = { decode('<dddddddddd', ARGV[2], 80 * i - 79) }
  h.limit = numbers[1]
  local ok, result = pcall(history.add, h, unpack(numbers, 2, 10))
  if ok then
    reply[i] = result and 1 or 0
  else
    reply[i] = type(result) == 'table' and result.err or tostring(result)
  end
end
return reply
