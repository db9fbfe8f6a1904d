-- The seats of a Concurrency limit are a sorted set: each member is a seat's number, scored by the end of its lease.
-- In the counter's description the window is the lease, and the request's seat takes the place of the alignment.

local function defineConcurrency()
  local seats = {}

  -- Nobody knows when a request will end, so clients are told to try again after this long.
  local RETRY_AFTER = 1000

  -- Versions of Redis differ in how they write a Lua number, so the script writes it.
  local function seatOf(c)
    return string.format('%.0f', c.alignment)
  end

  function seats.read(c)
    c.used = call('ZCOUNT', c.key, now + 1, '+inf')
  end

  function seats.resetAt(c)
    return c.used == 0 and now or now + RETRY_AFTER
  end

  seats.retryAt = seats.resetAt

  -- Takes the seat, or starts its lease again. ZADD comes first, since Redis checks maxmemory only at the first write.
  function seats.spend(c)
    call('ZADD', c.key, 'GT', now + c.window, seatOf(c))
    call('ZREMRANGEBYSCORE', c.key, '-inf', now)
    c.used = call('ZCARD', c.key)
    -- A seat from before an edit of the lease may outlast this one.
    call('PEXPIREAT', c.key, call('ZRANGE', c.key, -1, -1, 'WITHSCORES')[2] + expiryShift)
    return c.alignment
  end

  function seats.refund(c)
    local leaseEnd = tonumber(call('ZSCORE', c.key, seatOf(c)))
    if not leaseEnd then return 0 end
    call('ZREM', c.key, seatOf(c))
    return leaseEnd > now and 1 or 0
  end

  return seats
end
