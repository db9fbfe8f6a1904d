-- Runs a batch of charges. Each checks all its counters, then spends on all or on none.
--
-- KEYS     for each charge: its counters, each followed by its history and index if it is billed; then its nonce if it
--          has one
-- ARGV[2]  for each run of charges that differ only in their keys and texts: the number of charges, their mode (0, or 1
--          for a dry run, or 2 if a refusal is not billed), milliseconds to keep the nonce (0: none), the number of
--          counters, then each counter's description, with its cost and whether it is enforced (0 or 1, plus 2 if it
--          is billed; or -1 if it may overdraw). A billed one goes on: four midnights, how long to keep each of three
--          periods, whether it reserves (0 or 1)
-- ARGV[3]  the deadline on Redis's clock, after which the replica has answered the request without this script
-- ARGV[4]  if any counter is billed, the texts that history.lua describes
-- Reply    one string, because Redis is slow to convert a list. Its numbers are little-endian doubles. It starts with
--          the real time, and ends there if that is past the deadline. Then come the time, and for each charge a byte
--          with its outcome. A failure goes on with the length of its text, and the text. The others go on for each
--          counter with: a byte for whether it fits, used, reset at, and the receipt if it fits or else when to retry

if realNow > tonumber(ARGV[3]) then return encode('<d', realNow) end

local ADMITTED, REFUSED, REPLAYED, FAILED = '\0', '\1', '\2', '\3'
local BILLED, OVERDRAWS = 2, -1
local DRY_RUN, PROVISIONAL = 1, 2
local reply, counters = { encode('<dd', realNow, now) }, {}
local history = ARGV[4] and defineHistory()

-- Runs one charge, writes its result after reply[last], and returns the reply's new length.
local function charge(last, count, mode, nonceKey, nonceKeepFor)
  local outcome, dryRun = ADMITTED, mode == DRY_RUN
  for i = 1, count do
    local c = counters[i]
    c.algorithm.read(c)
    if c.used + c.cost > c.capacity and c.cost > 0 and c.enforced == 1 then outcome = REFUSED end
  end

  if nonceKey then
    local keptUntil = call('GET', nonceKey)
    if keptUntil and tonumber(keptUntil) > now then
      outcome = REPLAYED
    elseif outcome == ADMITTED and not dryRun then
      call('SET', nonceKey, now + nonceKeepFor, 'PXAT', now + nonceKeepFor + expiryShift)
    end
  end

  last = last + 1
  reply[last] = outcome
  for i = 1, count do
    local c = counters[i]
    local algorithm, cost = c.algorithm, c.cost
    local fits = cost == 0 or c.used + cost <= c.capacity
    if not fits and c.enforced == OVERDRAWS then fits, cost = true, math.min(cost, MAX_USED - c.used) end
    local receiptOrRetry = 0
    if outcome == ADMITTED and fits and cost > 0 and not dryRun then
      receiptOrRetry = algorithm.spend(c, cost)
    else
      if algorithm.keepEdit and not dryRun then algorithm.keepEdit(c) end
      if not fits and cost <= c.capacity then receiptOrRetry = algorithm.retryAt(c, c.used + cost - c.capacity) end
    end
    if c.billing and not dryRun then
      -- Units are billed whether or not they fit, because a limit that is not enforced lets them past.
      if outcome == REFUSED and mode ~= PROVISIONAL then
        history.bill(c, 0, 0, 1)
      elseif outcome == ADMITTED then
        local reserved = cost * c.billing[8]
        history.bill(c, cost - reserved, reserved, 0)
      end
    end
    reply[last + i] = encode('<Bddd', fits and 1 or 0, c.used, algorithm.resetAt(c), receiptOrRetry)
  end
  return last + count
end

local keys, keysTaken, last = KEYS, 0, #reply
while position <= #row do
  local charges, mode, nonceKeepFor, count
  charges, mode, nonceKeepFor, count, position = decode('<dddd', row, position)
  for i = 1, count do
    local c = counters[i] or {}
    c.cost, c.enforced = nextCounter(c)
    c.billing = c.enforced >= BILLED and { decode('<dddddddd', row, position) }
    if c.billing then c.enforced, position = c.enforced - BILLED, c.billing[9] end
    counters[i] = c
  end

  -- The charges of a run share the tables in `counters`, so a charge must leave their descriptions as they are.
  for _ = 1, charges do
    for i = 1, count do
      local c = counters[i]
      keysTaken = keysTaken + 1
      c.key = keys[keysTaken]
      if c.billing then
        history.open(c, keys[keysTaken + 1], keys[keysTaken + 2])
        keysTaken = keysTaken + 2
      end
    end
    if nonceKeepFor > 0 then keysTaken = keysTaken + 1 end

    -- One damaged key fails its own charge, not the batch.
    local ok, result = pcall(charge, last, count, mode, nonceKeepFor > 0 and keys[keysTaken], nonceKeepFor)
    if ok then
      last = result
    else
      local text = failureText(result)
      last = last + 1
      reply[last] = FAILED .. encode('<d', #text) .. text
    end
  end
end
return table.concat(reply, '', 1, last)
