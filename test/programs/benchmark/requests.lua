-- For wrk: sends each credential of a file in turn, and prints the totals as JSON.
-- Arguments: the file, and how many of its lines earlier runs have sent.

local requests, sent = {}, 0

function init(args)
  for credential in io.lines(args[1]) do
    requests[#requests + 1] = wrk.format(nil, nil, { Host = 'api.example.com', Authorization = 'Bearer ' .. credential })
  end
  sent = tonumber(args[2])
end

function request()
  sent = sent + 1
  return requests[sent % #requests + 1]
end

function done(summary, latency)
  local errors = summary.errors
  io.write(string.format('{"requests":%d,"seconds":%f,"p50Ms":%f,"p99Ms":%f,"socketErrors":%d}\n',
    summary.requests, summary.duration / 1e6, latency:percentile(50) / 1000, latency:percentile(99) / 1000,
    errors.connect + errors.read + errors.write + errors.timeout))
end
