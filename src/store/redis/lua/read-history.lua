-- Reads a history. ioredis would turn the binary fields of a plain HGETALL into text, but leaves this reply as it is.
--
-- KEYS[1]  the history
-- Reply    its fields and values, alternating

return redis.call('HGETALL', KEYS[1])
