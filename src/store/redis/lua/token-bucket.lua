-- A token bucket is stored as the tokens that are missing from it, in whole numbers so that no rate drifts.
-- The value is eight doubles:
--   used, credit             `used - credit / window` tokens are missing
--   at                       the time at which that many were missing; it never steps back
--   limit, capacity          the numbers in force at that time, so that time before an edit refills at the old rate
--   lastFull                 when the bucket was last full; an earlier charge has refilled, and cannot be refunded
--   setAside, setAsideUntil  usage that a reduced capacity could not hold. It counts again if the bucket grows within
--                            a window, because switching between two plans would otherwise refill the larger one

local function defineTokenBucket()
  local bucket = {}

  local BUCKET_LAYOUT = '<dddddddd'
  -- A longer wait than this, which is about 139 years, is reported as this.
  local LONGEST_WAIT = 2 ^ 42

  -- Returns the quotient and remainder of a * b / divisor. A double loses digits past 2^53, so a large product is
  -- computed by long multiplication. `a` must be below 2^44, and the others at most 2^40.
  local function mulDiv(a, b, divisor)
    local product = a * b
    if product < 2 ^ 52 then return floor(product / divisor), product % divisor end
    local quotient, remainder = 0, 0
    for shift = 33, 0, -11 do
      local part = remainder * 2048 + floor(a / 2 ^ shift) % 2048 * b
      quotient, remainder = quotient * 2048 + floor(part / divisor), part % divisor
    end
    return quotient, remainder
  end

  function bucket.read(c)
    local stored = call('GET', c.key)
    if not stored then
      c.used, c.credit, c.at, c.lastFull, c.setAside, c.setAsideUntil, c.edited = 0, 0, now, now, 0, 0, false
      return
    end
    local used, credit, storedAt, limit, capacity, lastFull, setAside, setAsideUntil = decode(BUCKET_LAYOUT, stored)

    local at = math.max(storedAt, now)
    local earned, fraction = mulDiv(at - storedAt, limit, c.window)
    used, credit = used - earned, credit + fraction
    if credit >= c.window then used, credit = used - 1, credit - c.window end
    if used <= 0 then used, credit, lastFull = 0, 0, at end
    if setAsideUntil <= at then setAside = 0 end
    -- A full bucket with nothing set aside behaves like a new one, whether or not its key has expired yet.
    if used == 0 and setAside == 0 then limit, capacity = c.limit, c.capacity end
    if c.isAdjustment then c.limit, c.capacity = limit, capacity end

    local overflow = math.min(used, capacity) - c.capacity
    if overflow > 0 then
      used, setAside, setAsideUntil = used - overflow, setAside + overflow, at + c.window
    elseif c.capacity > capacity then
      local restored = math.min(setAside, c.capacity - capacity, MAX_USED - used)
      used, setAside = used + restored, setAside - restored
    end

    c.used, c.credit, c.at, c.lastFull = used, credit, at, lastFull
    c.setAside, c.setAsideUntil = setAside, setAsideUntil
    c.edited = limit ~= c.limit or capacity ~= c.capacity
  end

  function bucket.retryAt(c, units)
    local wait, remainder = mulDiv(units, c.window, c.limit)
    return c.at + math.min(wait + math.ceil((remainder - c.credit) / c.limit), LONGEST_WAIT)
  end

  function bucket.resetAt(c)
    return c.used == 0 and now or bucket.retryAt(c, c.used)
  end

  local function saveBucket(c)
    local level =
      encode(BUCKET_LAYOUT, c.used, c.credit, c.at, c.limit, c.capacity, c.lastFull, c.setAside, c.setAsideUntil)
    call('SET', c.key, level, 'PXAT', math.max(bucket.retryAt(c, c.used), c.setAsideUntil) + expiryShift)
  end

  -- An edited rate is stored even when nothing is spent, because the wait that a refusal announces assumes that rate.
  function bucket.keepEdit(c)
    if c.edited then saveBucket(c) end
  end

  function bucket.spend(c, amount)
    c.used = c.used + amount
    saveBucket(c)
    return c.at
  end

  -- The replica has already subtracted the units that have refilled since, and sends the rest as one part.
  function bucket.addLate(c, parts)
    bucket.spend(c, parts[1].units)
    return parts[1].units
  end

  function bucket.refund(c, amount, receipt)
    if c.used == 0 or receipt < c.lastFull then return 0 end
    amount = math.min(amount, c.used)
    c.used = c.used - amount
    if c.used == 0 then c.credit = 0 end
    saveBucket(c)
    return amount
  end

  return bucket
end
