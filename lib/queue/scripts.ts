// The Lua that decides how long content lives. Each script is atomic, which settles the race between the last job
// finishing and a new one being added.
//
//   <queue>:mimeshare:digests          set     every content that may be stored
//   <queue>:mimeshare:content:<digest> hash    its pieces by index, and "whole" once all are there
//   <queue>:mimeshare:jobs:<digest>    zset    the ids of the jobs that refer to it, each scored with the time until
//                                              which it counts even if no such job exists: it may be on its way
//
// KEYS[1] is the set of digests. ARGV[1] is "<queue>:", the prefix of BullMQ's own keys.
const PRELUDE = `
local queue = ARGV[1]
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function contentKey(digest) return queue .. 'mimeshare:content:' .. digest end
local function jobsKey(digest) return queue .. 'mimeshare:jobs:' .. digest end
local function mayRun(id)
  return redis.call('EXISTS', queue .. id) == 1 and not redis.call('ZSCORE', queue .. 'completed', id)
end
`;

/** ARGV: digest, number of pieces, milliseconds of grace, job ids. Returns 1 if the content is whole. */
export const REFER = `${PRELUDE}
local digest = ARGV[2]
redis.call('SADD', KEYS[1], digest)
for i = 5, #ARGV do redis.call('ZADD', jobsKey(digest), now + ARGV[4], ARGV[i]) end
local key = contentKey(digest)
return (redis.call('HEXISTS', key, 'whole') == 1 and redis.call('HLEN', key) == ARGV[3] + 1) and 1 or 0
`;

/** ARGV: job id, digests. The content itself waits for a sweep, since the next job is likely to want it. */
export const UNREFER = `${PRELUDE}
if mayRun(ARGV[2]) then return end
for i = 3, #ARGV do
  local score = redis.call('ZSCORE', jobsKey(ARGV[i]), ARGV[2])
  if score and tonumber(score) <= now then redis.call('ZREM', jobsKey(ARGV[i]), ARGV[2]) end
end
`;

/**
 * ARGV: digests. Drops references, oldest first, up to the first job that may still run, and removes content that has
 * none left. It stops after a bounded amount of work. Returns how many digests it got through, and how many it removed.
 */
export const SWEEP = `${PRELUDE}
local budget, removed = 2000, 0
for i = 2, #ARGV do
  local jobs = jobsKey(ARGV[i])
  while true do
    local id = redis.call('ZRANGEBYSCORE', jobs, '-inf', now, 'LIMIT', 0, 1)[1]
    if not id or mayRun(id) then break end
    if budget == 0 then return { i - 2, removed } end
    budget = budget - 1
    redis.call('ZREM', jobs, id)
  end
  if redis.call('EXISTS', jobs) == 0 then
    redis.call('UNLINK', contentKey(ARGV[i]))
    removed = removed + redis.call('SREM', KEYS[1], ARGV[i])
  end
end
return { #ARGV - 1, removed }
`;
