-- A fixed window is stored as two doubles: the window's end and its usage.

local function defineFixedWindow()
  local fixed = {}

  local function windowEnd(c)
    local alignment = c.alignment
    if type(alignment) == 'number' then
      return alignment + (floor((now - alignment) / c.window) + 1) * c.window
    end
    -- Lua knows no time zones, so the replica sends the boundaries around its own time, and Redis's clock picks the
    -- period.
    for i = 2, #alignment do
      if alignment[i - 1] <= now and now < alignment[i] then return alignment[i] end
    end
    error("Redis's clock is more than a calendar period away from this replica's", 0)
  end

  function fixed.read(c)
    local stored = call('GET', c.key)
    if stored then
      -- If the clock has stepped back, the later window stays in force.
      local endsAt, used = decode('<dd', stored)
      if now < endsAt then
        c.endsAt, c.used = endsAt, used
        return
      end
    end
    c.endsAt, c.used = windowEnd(c), 0
  end

  function fixed.resetAt(c)
    return c.endsAt
  end

  fixed.retryAt = fixed.resetAt

  function fixed.spend(c, amount)
    c.used = c.used + amount
    call('SET', c.key, encode('<dd', c.endsAt, c.used), 'PXAT', c.endsAt + expiryShift)
    return c.endsAt
  end

  -- A receipt past the window's end comes from a replica whose clock is ahead. Its units count in Redis's present
  -- window.
  function fixed.addLate(c, parts)
    local amount = 0
    for _, part in ipairs(parts) do
      if part.receipt >= c.endsAt then amount = amount + part.units end
    end
    if amount > 0 then fixed.spend(c, amount) end
    return amount
  end

  function fixed.refund(c, amount, receipt)
    if c.used == 0 or (receipt ~= c.endsAt and receipt ~= NEWEST_UNITS) then return 0 end
    amount = math.min(amount, c.used)
    fixed.spend(c, -amount)
    return amount
  end

  return fixed
end
