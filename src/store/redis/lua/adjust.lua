-- Corrects earlier charges. It has no deadline: a correction that runs late is still right.
--
-- KEYS     the counters, then perhaps a nonce to release
-- ARGV[2]  each counter's description, with the change and the charge's receipt
-- Reply    for each counter, the units by which it changed, or the text of an error

local function adjust(c, delta, receipt)
  -- An adjustment carries the limit as it was at the check, which must not be taken for an edit of the limit.
  c.isAdjustment = true
  c.algorithm.read(c)
  if delta < 0 then return -c.algorithm.refund(c, -delta, receipt) end
  delta = math.min(delta, MAX_USED - c.used)
  if delta > 0 then c.algorithm.spend(c, delta) end
  return delta
end

local reply, c = {}, {}
while position <= #row do
  c.key = KEYS[#reply + 1]
  local ok, result = pcall(adjust, c, nextCounter(c))
  reply[#reply + 1] = ok and result or failureText(result)
end
if #KEYS > #reply then call('DEL', KEYS[#KEYS]) end
return reply
