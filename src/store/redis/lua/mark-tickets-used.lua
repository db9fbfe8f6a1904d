-- Marks settlement tickets as used, one bit each.
--
-- KEYS[1]  the bitmap of the tickets' series
-- ARGV     milliseconds to keep it, then the tickets' numbers
-- Reply    for each ticket, 1 if it had been used before

local reply = {}
for i = 2, #ARGV do
  reply[i - 1] = redis.call('SETBIT', KEYS[1], ARGV[i], 1)
end
redis.call('PEXPIRE', KEYS[1], ARGV[1])
return reply
