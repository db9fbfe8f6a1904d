-- Every counter script starts with this file, which sets the time and how long keys outlive their use.
--
-- ARGV[1]  the time in milliseconds that a test wants the script to see, or '' for Redis's own

local call, encode, decode, floor = redis.call, struct.pack, struct.unpack, math.floor

local time = call('TIME')
local realNow = time[1] * 1000 + floor(time[2] / 1000)
local testNow = tonumber(ARGV[1])
local now = testNow or realNow

-- Keys outlive their use by a second, in case the clock steps back. A test's clock may stand still while
-- Redis's runs, so in a test they outlive it by an hour.
local expiryShift = testNow and realNow - testNow + 3600000 or 1000

-- Usage stops growing here, a little above the largest limit.
local MAX_USED = 2 ^ 40 - 1

-- In place of a receipt, this refunds the units that were spent last.
local NEWEST_UNITS = 2 ^ 52

-- Each algorithm has the same functions over a counter `c`:
--   read(c)                     sets c.used and whatever the others need, and writes nothing
--   resetAt(c)                  returns the reset time that clients are shown
--   retryAt(c, excess)          returns when that many units will be free again
--   spend(c, amount)            returns a receipt, which names the window charged
--   refund(c, amount, receipt)  returns the units refunded
--   keepEdit(c)                 optional: stores a changed limit or capacity when nothing is spent
--   addLate(c, parts, time)     adds what a replica admitted without Redis, and returns the units that still count;
--                               Concurrency has none, since its seats are not written back
