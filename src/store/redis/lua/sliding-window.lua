-- A sliding log is a list of 10-byte entries, each a time and the running total up to it, both modulo 2^40.
-- The first entry is only the base of the totals. Usage is the difference of two totals, and anything else is
-- found by searching, so neither a large limit nor a long pause makes a call slow.

local function defineSlidingWindow()
  local sliding = {}

  local ENTRY_LAYOUT, SPAN = '>I5I5', 2 ^ 40
  -- Up to this many units a log is exact to the millisecond. Above that, times are rounded up to keep the log short.
  local EXACT_UNITS = 2048
  local EXPIRY_STEPS = 16
  -- A stored time has only 40 bits, so it is read as the instant within 17 years of now that has those bits.
  local earliest = now - SPAN / 2

  local function encodeEntry(at, total)
    return encode(ENTRY_LAYOUT, at % SPAN, total % SPAN)
  end

  local function decodeEntry(entry)
    local at, total = decode(ENTRY_LAYOUT, entry)
    return earliest + (at - earliest) % SPAN, total
  end

  local function entryAt(c, index)
    return decodeEntry(call('LINDEX', c.key, index))
  end

  -- Returns the first index from `low` whose entry satisfies `reached`, or else the last index. The answer is usually
  -- near `low`, so the strides start short, and grow until they would pass the middle of what is left.
  local function search(c, low, reached)
    local high, stride = call('LLEN', c.key) - 1, 1
    while low < high do
      local probe = math.min(low + stride - 1, floor((low + high) / 2))
      if reached(entryAt(c, probe)) then high = probe else low, stride = probe + 1, stride * 4 end
    end
    return low
  end

  -- Returns the index of the first entry after `cutoff`, the entry before it, and that entry. The first three entries
  -- have expired and the last has not. After a short pause one command finds it, where a search would take four.
  local function firstAfterPause(c, cutoff)
    local near = call('LRANGE', c.key, '2', '9')
    for i = 2, #near do
      if decodeEntry(near[i]) > cutoff then return i + 1, near[i - 1], near[i] end
    end
    local first = search(c, 10, function(at) return at > cutoff end)
    return first, unpack(call('LRANGE', c.key, first - 1, first))
  end

  -- Indexes are written as text, because Redis is slow to format a number.
  function sliding.read(c)
    c.used = 0
    local head = call('LRANGE', c.key, '0', '2')
    if #head == 0 then return end
    local lastAt, lastTotal = decodeEntry(#head == 2 and head[2] or call('LINDEX', c.key, '-1'))
    local cutoff = now - c.window
    if lastAt <= cutoff then return end

    -- Under steady traffic the oldest entry that still counts is one of the first two.
    local first, base, oldestAt, oldestTotal = 1, head[1], decodeEntry(head[2])
    if oldestAt <= cutoff then
      first, base, oldestAt, oldestTotal = 2, head[2], decodeEntry(head[3])
      if oldestAt <= cutoff then
        local oldest
        first, base, oldest = firstAfterPause(c, cutoff)
        oldestAt, oldestTotal = decodeEntry(oldest)
      end
    end
    local _, baseTotal = decode(ENTRY_LAYOUT, base)
    c.first, c.baseTotal, c.oldestAt, c.oldestTotal = first, baseTotal, oldestAt, oldestTotal
    c.lastAt, c.lastTotal, c.used = lastAt, lastTotal, (lastTotal - baseTotal) % SPAN
  end

  function sliding.resetAt(c)
    return c.used == 0 and now or c.oldestAt + c.window
  end

  function sliding.retryAt(c, excess)
    if (c.oldestTotal - c.baseTotal) % SPAN >= excess then return c.oldestAt + c.window end
    local index = search(c, c.first + 1, function(_, total) return (total - c.baseTotal) % SPAN >= excess end)
    return entryAt(c, index) + c.window
  end

  function sliding.spend(c, amount)
    local key, window, used, at = c.key, c.window, c.used, now
    if c.limit > EXACT_UNITS or used >= EXACT_UNITS then
      local grain = floor(window / 1000)
      at = now + -now % grain
    end

    if used == 0 then
      -- The push comes first, because Redis checks maxmemory only at a script's first write, and lets a removal pass.
      local length = call('RPUSH', key, encodeEntry(0, 0), encodeEntry(at, amount))
      if length > 2 then call('LTRIM', key, '-2', '-1') end
      c.oldestAt = at
    elseif at > c.lastAt then
      call('RPUSH', key, encodeEntry(at, c.lastTotal + amount))
    else
      -- The units join the last entry, which also keeps the log in order if the clock has stepped back.
      at = c.lastAt
      call('LSET', key, '-1', encodeEntry(at, c.lastTotal + amount))
    end
    if used > 0 and c.first > 1 then call('LTRIM', key, c.first == 2 and '1' or c.first - 1, '-1') end

    -- The key's expiry moves in steps, so that most calls need not set it.
    local step = floor(window / EXPIRY_STEPS)
    local stepStart = at - at % step
    if used == 0 or c.lastAt < stepStart then call('PEXPIREAT', key, stepStart + step + window + expiryShift) end
    c.used = used + amount
    return at
  end

  -- Returns the parts that still count as log entries, and their sum. Each is placed by its age, so the replica's clock
  -- need not agree with Redis's.
  local function lateEntries(c, parts, replicaNow)
    local entries, amount = {}, 0
    for _, part in ipairs(parts) do
      local at = now - math.max(0, replicaNow - part.receipt)
      if at > now - c.window and part.units > 0 then
        entries[#entries + 1], amount = { at = at, units = part.units }, amount + part.units
      end
    end
    if c.limit > EXACT_UNITS or c.used + amount > EXACT_UNITS then
      local grain = floor(c.window / 1000)
      for _, entry in ipairs(entries) do entry.at = entry.at + -entry.at % grain end
    end
    return entries, amount
  end

  -- Merges by time, so that each unit comes back one window after it was admitted. Other replicas may have logged
  -- later entries meanwhile, and those keep their times, which are their receipts.
  function sliding.addLate(c, parts, replicaNow)
    local late, amount = lateEntries(c, parts, replicaNow)
    if amount == 0 then return 0 end

    local tail, total, lastAt = {}, 0, nil
    if c.used == 0 then
      call('DEL', c.key)
      call('RPUSH', c.key, encodeEntry(0, 0))
    else
      local index = search(c, c.first, function(at) return at >= late[1].at end)
      total = select(2, entryAt(c, index - 1))
      tail = call('LRANGE', c.key, index, -1)
      call('LTRIM', c.key, c.first - 1, index - 1)
    end

    local merged, storedTotal, nextLate = {}, total, 1
    local function append(at, units)
      total = total + units
      merged[at == lastAt and #merged or #merged + 1] = encodeEntry(at, total)
      lastAt = at
    end
    local function appendLateUpTo(at)
      while late[nextLate] and late[nextLate].at <= at do
        append(late[nextLate].at, late[nextLate].units)
        nextLate = nextLate + 1
      end
    end
    for _, entry in ipairs(tail) do
      local at, entryTotal = decodeEntry(entry)
      appendLateUpTo(at)
      append(at, (entryTotal - storedTotal) % SPAN)
      storedTotal = entryTotal
    end
    appendLateUpTo(math.huge)

    -- Lua can pass only so many arguments at once.
    for i = 1, #merged, 1000 do call('RPUSH', c.key, unpack(merged, i, math.min(i + 999, #merged))) end
    local step = floor(c.window / EXPIRY_STEPS)
    call('PEXPIREAT', c.key, lastAt - lastAt % step + step + c.window + expiryShift)
    return amount
  end

  local function refundNewest(c, amount)
    if amount >= c.used then
      -- Expired entries stay, since they count again if the clock steps back.
      if c.first == 1 then call('DEL', c.key) else call('LTRIM', c.key, 0, c.first - 1) end
      return c.used
    end
    local kept = c.used - amount
    local index = search(c, c.first, function(_, total) return (total - c.baseTotal) % SPAN >= kept end)
    call('LSET', c.key, index, encodeEntry(entryAt(c, index), c.baseTotal + kept))
    call('LTRIM', c.key, 0, index)
    return amount
  end

  -- A refund rewrites the totals from the refunded entry on. Those are only the entries logged while its request was in
  -- flight.
  function sliding.refund(c, amount, receipt)
    if c.used == 0 then return 0 end
    if receipt == NEWEST_UNITS then return refundNewest(c, amount) end
    local index = search(c, c.first, function(at) return at >= receipt end)
    local at, total = entryAt(c, index)
    if at ~= receipt then return 0 end
    local _, totalBefore = entryAt(c, index - 1)
    local spent = (total - totalBefore) % SPAN
    amount = math.min(amount, spent)

    -- An emptied entry is removed, because refunded requests could otherwise grow the log without bound.
    local tail = call('LRANGE', c.key, amount == spent and index + 1 or index, -1)
    for i, entry in ipairs(tail) do
      at, total = decodeEntry(entry)
      tail[i] = encodeEntry(at, total - amount)
    end
    if #tail == 0 and index == 1 then
      call('DEL', c.key)
    else
      call('LTRIM', c.key, 0, index - 1)
      if #tail > 0 then call('RPUSH', c.key, unpack(tail)) end
    end
    return amount
  end

  return sliding
end
