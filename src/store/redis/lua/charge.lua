-- Runs a batch of charges. Each checks all its counters, then spends on all or on none.
--
-- KEYS     for each charge: its counters, each followed by its history and index if it is billed; then its nonce if it
--          has one
-- ARGV[2]  for each charge: its mode (0, or 1 for a dry run, or 2 if a refusal is not billed), milliseconds to keep
--          the nonce (0: none), the number of counters,
--          then each counter's description, with its cost and whether it is enforced (0 or 1, plus 2 if it is billed;
--          or -1 if it may overdraw). A billed one goes on: four midnights, how long to keep each of three periods,
--          whether it reserves (0 or 1)
-- ARGV[3]  the deadline on Redis's clock, after which the replica has answered the request without this script
-- ARGV[4]  if any counter is billed, the texts that history.lua describes
-- Reply    { real time } if too late. Otherwise one flat list: real time, time, then for each charge either the
--          text of an error, or its outcome and for each counter: fits, used, reset at, and the receipt if it
--          fits or else when to retry

if realNow > tonumber(ARGV[3]) then return { realNow } end

local ADMITTED, REFUSED, REPLAYED = 0, 1, 2
local BILLED, OVERDRAWS = 2, -1
local DRY_RUN, PROVISIONAL = 1, 2
local reply, counters = { realNow, now }, {}
local history = ARGV[4] and defineHistory()

-- Runs one charge, writes its result after reply[last], and returns the reply's new length.
local function charge(last, count, mode, nonceKey, nonceKeepFor)
  local outcome, dryRun = ADMITTED, mode == DRY_RUN
  for i = 1, count do
    local c = counters[i]
    c.algorithm.read(c)
    c.fits = c.cost == 0 or c.used + c.cost <= c.capacity
    if not c.fits then
      if c.enforced == 1 then outcome = REFUSED end
      if c.enforced == OVERDRAWS then c.fits, c.cost = true, math.min(c.cost, MAX_USED - c.used) end
    end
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
    local algorithm, cost, fits = c.algorithm, c.cost, c.fits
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
    reply[last + 1] = fits and 1 or 0
    reply[last + 2] = c.used
    reply[last + 3] = algorithm.resetAt(c)
    reply[last + 4] = receiptOrRetry
    last = last + 4
  end
  return last
end

local keys, keysTaken, last = KEYS, 0, #reply
while position <= #row do
  local mode, nonceKeepFor, count
  mode, nonceKeepFor, count, position = decode('<ddd', row, position)
  for i = 1, count do
    local c = counters[i] or {}
    keysTaken = keysTaken + 1
    c.cost, c.enforced = nextCounter(c, keys[keysTaken])
    c.billing = c.enforced >= BILLED and { decode('<dddddddd', row, position) }
    if c.billing then
      history.open(c, keys[keysTaken + 1], keys[keysTaken + 2])
      c.enforced, position, keysTaken = c.enforced - BILLED, c.billing[9], keysTaken + 2
    end
    counters[i] = c
  end
  keysTaken = keysTaken + (nonceKeepFor > 0 and 1 or 0)

  -- One damaged key fails its own charge, not the batch.
  local ok, result = pcall(charge, last, count, mode, nonceKeepFor > 0 and keys[keysTaken], nonceKeepFor)
  if ok then
    last = result
  else
    for i = #reply, last + 1, -1 do reply[i] = nil end
    last = last + 1
    reply[last] = failureText(result)
  end
end
return reply
