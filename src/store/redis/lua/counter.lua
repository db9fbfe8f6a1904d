-- Reads counters from ARGV[2], a row of little-endian doubles, which costs far less to parse than JSON. A counter's
-- description is its algorithm's number, limit, window, capacity and alignment, and then two numbers whose meaning
-- depends on the script. For a calendar window the algorithm's number is negative, and four boundaries follow.

local row, position = ARGV[2], 1

-- Lua makes a script's functions anew on every call, so an algorithm is defined only when a counter needs it.
-- scripts.ts puts the list `definitions` before this file, with the defining function of each algorithm.
local algorithms = {}

-- Fills `c` from the next description, and returns its last two numbers. `c` may be a reused table, because making one
-- is slow.
local function nextCounter(c)
  local kind, first, second
  kind, c.limit, c.window, c.capacity, c.alignment, first, second, position = decode('<ddddddd', row, position)
  if kind < 0 then
    kind, c.alignment = -kind, { decode('<dddd', row, position) }
    position = table.remove(c.alignment)
  end
  if not algorithms[kind] then algorithms[kind] = definitions[kind]() end
  c.algorithm = algorithms[kind]
  return first, second
end

-- What pcall caught is a table or a string, depending on the server's version.
local function failureText(failure)
  return type(failure) == 'table' and failure.err or tostring(failure)
end
