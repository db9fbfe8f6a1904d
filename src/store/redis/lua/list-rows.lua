-- Lists one page of a table's rows, in order of id.
--
-- KEYS   a table's rows and its ids
-- ARGV   the lower bound as ZRANGEBYLEX takes it, and the number of rows
-- Reply  { ids, values }

local ids = redis.call('ZRANGEBYLEX', KEYS[2], ARGV[1], '+', 'LIMIT', 0, ARGV[2])
return { ids, #ids > 0 and redis.call('HMGET', KEYS[1], unpack(ids)) or {} }
