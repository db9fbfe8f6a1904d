-- Reads indexes of histories.
--
-- KEYS     the indexes
-- ARGV[2]  a number of callers, after which no further index is read
-- Reply    for each index that was read, the hashes of the callers whose history has not expired

local reply, wanted = {}, tonumber(ARGV[2])
for i, key in ipairs(KEYS) do
  reply[i] = call('ZRANGEBYSCORE', key, now + 1, '+inf')
  wanted = wanted - #reply[i]
  if wanted < 0 then break end
end
return reply
