-- Shared by the counter scripts: the time, and when keys expire.
--
-- ARGV[1]  the time in milliseconds that a test wants the script to see, or '' for Redis's own

local call, encode, decode, floor = redis.call, struct.pack, struct.unpack, math.floor

local time = call('TIME')
local realNow = time[1] * 1000 + floor(time[2] / 1000)
local testNow = tonumber(ARGV[1])
local now = testNow or realNow

-- Keys outlive their use by a second, in case the clock steps back. A test's clock may stand still while
-- Redis's runs, so there they get an hour.
local expiryShift = testNow and realNow - testNow + 3600000 or 1000

-- Usage stops growing here, a little above the largest limit.
local MAX_USED = 2 ^ 40 - 1

-- Each algorithm has the same functions over a counter `c`:
--   read(c)                     sets c.used and whatever the others need, and writes nothing
--   resetAt(c)
--   retryAt(c, excess)          when that many units will have come back
--   spend(c, amount)            gives a receipt, which names the window charged
--   refund(c, amount, receipt)  gives the units refunded
--   keepEdit(c)                 optional: stores edited numbers when nothing is spent
--   addLate(c, parts, time)     adds what a replica admitted alone, and gives the units that still count
