-- Finds a row by one of its aliases.
--
-- KEYS     a table's rows and its aliases
-- ARGV     an alias, and another to try if no row has the first
-- Reply    the value of the row that has it, or nil

local id = redis.call('HGET', KEYS[2], ARGV[1]) or redis.call('HGET', KEYS[2], ARGV[2])
return id and redis.call('HGET', KEYS[1], id)
