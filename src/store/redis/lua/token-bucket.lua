-- A token bucket, stored as what is missing from it, in whole numbers so that no rate drifts. Eight doubles:
--   used, credit           `used - credit / window` tokens are missing
--   at                     when that was so; it never steps back
--   limit, capacity        the numbers then in force: time already passed refills at the old rate
--   lastFull               a charge from before this has been refilled, so it cannot be refunded
--   shelved, shelvedUntil  usage that a smaller capacity could not hold. It returns if the bucket grows again
--                          within a window, or switching between two plans would refill the larger one

local function defineTokenBucket()
  local bucket = {}

  local BUCKET_LAYOUT = '<dddddddd'
  -- About 139 years: longer waits are reported as this.
  local LONGEST_WAIT = 2 ^ 42

  -- The quotient and remainder of a * b / divisor. Past 2^53 a double drops digits, so there it goes by long
  -- multiplication. Needs a < 2^44, and the others up to 2^40.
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
      c.used, c.credit, c.at, c.lastFull, c.shelved, c.shelvedUntil, c.edited = 0, 0, now, now, 0, 0, false
      return
    end
    local used, credit, storedAt, limit, capacity, lastFull, shelved, shelvedUntil = decode(BUCKET_LAYOUT, stored)

    local at = math.max(storedAt, now)
    local earned, fraction = mulDiv(at - storedAt, limit, c.window)
    used, credit = used - earned, credit + fraction
    if credit >= c.window then used, credit = used - 1, credit - c.window end
    if used <= 0 then used, credit, lastFull = 0, 0, at end
    if shelvedUntil <= at then shelved = 0 end
    -- A bucket with nothing to remember is as good as absent, whether or not its key has expired yet.
    if used == 0 and shelved == 0 then limit, capacity = c.limit, c.capacity end
    if c.correcting then c.limit, c.capacity = limit, capacity end

    local overflow = math.min(used, capacity) - c.capacity
    if overflow > 0 then
      used, shelved, shelvedUntil = used - overflow, shelved + overflow, at + c.window
    elseif c.capacity > capacity then
      local restored = math.min(shelved, c.capacity - capacity, MAX_USED - used)
      used, shelved = used + restored, shelved - restored
    end

    c.used, c.credit, c.at, c.lastFull, c.shelved, c.shelvedUntil = used, credit, at, lastFull, shelved, shelvedUntil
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
      encode(BUCKET_LAYOUT, c.used, c.credit, c.at, c.limit, c.capacity, c.lastFull, c.shelved, c.shelvedUntil)
    call('SET', c.key, level, 'PXAT', math.max(bucket.retryAt(c, c.used), c.shelvedUntil) + expiryShift)
  end

  -- The wait that a refusal announces assumes the new rate from now on.
  function bucket.keepEdit(c)
    if c.edited then saveBucket(c) end
  end

  function bucket.spend(c, amount)
    c.used = c.used + amount
    saveBucket(c)
    return c.at
  end

  -- The replica has taken off what the refill has paid for, and sends the rest as one part.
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
