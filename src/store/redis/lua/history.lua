-- Writes a caller's history under one limit name, which is a hash. Numbers are little-endian integers of six bytes.
--
--   Field                                           Value
--   'caller'                                        the caller's name, as JSON
--   'expiry'                                        when its first and its last period expire
--   period's from and to, 0, 0, counter's id        the period's totals
--   period's and day's from and to, counter's id    the day's totals
--
-- Totals are: kept until (0 for a day), the latest request's time, included, used, unsettled, over, refused, and then
-- the plan's name. `unsettled` is below 0 while a settlement has overtaken the write-back of its reservation.
-- An index in the same hash slot lists the callers, each with its expiry as the score.
--
-- ARGV's last item has four lines for each history that is written: the counter's id, the caller's hash, the plan,
-- and the caller's name as JSON.

local function defineHistory()
  local history = {}
  local DATES, TOTALS, EXPIRY = '<i6i6i6i6', '<i6i6i6i6i6i6i6', '<i6i6'
  local DAY, LARGEST = 86400000, 2 ^ 47 - 1
  local max, min, sub = math.max, math.min, string.sub
  local NO_DAY, EMPTY = encode('<i6i6', 0, 0), encode(TOTALS, 0, 0, 0, 0, 0, 0, 0)
  local nextTexts = string.gmatch(ARGV[#ARGV], '([^\n]*)\n([^\n]*)\n([^\n]*)\n([^\n]*)\n')

  -- Takes the next history's keys and texts into `h`.
  function history.open(h, key, indexKey)
    h.historyKey, h.indexKey = key, indexKey
    h.id, h.callerHash, h.plan, h.caller = nextTexts()
  end

  -- Deletes the expired periods with their days, and returns when the next one expires.
  local function trim(key)
    local stored, expired, first = call('HGETALL', key), {}, LARGEST
    for i = 1, #stored, 2 do
      local field = stored[i]
      if sub(field, 13, 24) == NO_DAY then
        local keptUntil = decode('<i6', stored[i + 1])
        if keptUntil <= now then expired[field] = true else first = min(first, keptUntil) end
      end
    end
    for i = 1, #stored, 2 do
      local field = stored[i]
      if expired[sub(field, 1, 12) .. NO_DAY .. sub(field, 25)] then call('HDEL', key, field) end
    end
    return first
  end

  -- Makes the hash and its index outlive a period. This runs about once for each caller and period.
  local function keep(h, keepUntil)
    local key, indexKey = h.historyKey, h.indexKey
    local stored, first, last = call('HGET', key, 'expiry'), LARGEST, 0
    if stored then first, last = decode(EXPIRY, stored) end
    if first <= now then first = trim(key) end
    last = max(last, keepUntil)
    call('HSET', key, 'caller', h.caller, 'expiry', encode(EXPIRY, min(first, keepUntil), last))
    call('PEXPIREAT', key, last + expiryShift)
    call('ZADD', indexKey, last, h.callerHash)
    call('ZREMRANGEBYSCORE', indexKey, '-inf', now)
    call('PEXPIREAT', indexKey, call('ZRANGE', indexKey, -1, -1, 'WITHSCORES')[2] + expiryShift)
  end

  local function added(stored, h, at, keepUntil, used, unsettled, over, refused)
    local _, latestAt, included, oldUsed, oldUnsettled, oldOver, oldRefused, planAt = decode(TOTALS, stored)
    local plan = h.plan
    if at > 0 and at >= latestAt then latestAt, included = at, h.limit else plan = sub(stored, planAt) end
    return encode(TOTALS, keepUntil, latestAt, included, min(oldUsed + used, LARGEST),
      min(oldUnsettled + unsettled, LARGEST), min(oldOver + over, LARGEST), oldRefused + refused) .. plan
  end

  -- Adds to a period and a day, and returns whether it did. `at` is the time of a request that the history has not
  -- seen. If it is 0, only a day that is stored is changed.
  local function add(h, from, to, dayFrom, dayTo, at, keepUntil, used, unsettled, refused)
    local periodField = encode(DATES, from, to, 0, 0) .. h.id
    local dayField = encode(DATES, from, to, dayFrom, dayTo) .. h.id
    local stored = call('HMGET', h.historyKey, periodField, dayField)
    if at == 0 and not stored[2] then return false end
    -- A free request updates the plan and the size, but opens no period.
    if not stored[1] and used == 0 and unsettled == 0 and refused == 0 then return false end
    local period, day = stored[1] or EMPTY, stored[2] or EMPTY
    local keptUntil, _, _, periodUsed = decode(TOTALS, period)
    keepUntil = max(keepUntil, keptUntil)
    if keepUntil <= now then return false end

    local over = min(used, max(0, periodUsed + used - h.limit))
    if used < 0 then
      -- A refund takes the units beyond the size first. `used` never falls below 0, nor below `over`.
      local _, _, _, dayUsed, _, dayOver = decode(TOTALS, day)
      used = max(used, -dayUsed)
      over = -min(dayOver, max(min(-used, max(0, periodUsed - h.limit)), dayOver - dayUsed - used))
    end
    period = added(period, h, at, keepUntil, used, unsettled, over, refused)
    day = added(day, h, at, 0, used, unsettled, over, refused)
    call('HSET', h.historyKey, periodField, period, dayField, day)
    if keepUntil > keptUntil then keep(h, keepUntil) end
    return true
  end
  history.add = add

  -- Enters a request in the window that the counter `c` has open. `billing-date.ts` finds the same period and day.
  function history.bill(c, used, unsettled, refused)
    local to, alignment, numbers = c.endsAt, c.alignment, c.billing
    local from, keepFor = to - c.window, numbers[6]
    if type(alignment) == 'table' then
      for i = 2, 4 do
        if alignment[i] == to then from, keepFor = alignment[i - 1], numbers[3 + i] end
      end
    end

    local at, dayFrom, dayTo = max(now, from), nil, nil
    for i = 2, 4 do
      if numbers[i - 1] <= at and at < numbers[i] then dayFrom, dayTo = numbers[i - 1], numbers[i] end
    end
    if not dayFrom then
      local origin = at < numbers[1] and numbers[1] or numbers[4]
      dayFrom = origin + floor((at - origin) / DAY) * DAY
      dayTo = dayFrom + DAY
    end
    add(c, from, to, max(dayFrom, from), min(dayTo, to), now, to + keepFor, used, unsettled, refused)
  end

  return history
end
