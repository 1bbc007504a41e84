// KEYS are a key group's hash and its sorted set. The hash's field `version` is the group's version.

/**
 * ARGV: the version before and after the change, then its four lists. Returns the version that the group then has.
 *
 * The `#!lua` line makes a Redis that is out of memory refuse the script before it starts, not halfway. Lua's `unpack`
 * fails near 8,000 values, so commands go in chunks. While a cluster moves the slot, a command on a key that is gone
 * would break the script off, so the removal of members stops when the set is empty.
 */
export const APPLY = `#!lua
local version = redis.call('HGET', KEYS[1], 'version') or '0'
if version ~= ARGV[1] then return version end
local function run(command, key, list, score, left)
  local args, count, at, size = {}, 0, 1, #list
  while at <= size do
    if score then count = count + 1; args[count] = score end
    count = count + 1
    args[count], at = struct.unpack('>I4c0', list, at)
    if count == 1000 or at > size then
      local changed = redis.call(command, key, unpack(args, 1, count))
      if left then left = left - changed end
      if left == 0 then return end
      count = 0
    end
  end
end
run('ZADD', KEYS[2], ARGV[5], '0')
if #ARGV[6] > 0 then run('ZREM', KEYS[2], ARGV[6], nil, redis.call('ZCARD', KEYS[2])) end
run('HSET', KEYS[1], ARGV[3])
run('HDEL', KEYS[1], ARGV[4])
redis.call('HSET', KEYS[1], 'version', ARGV[2])
return ARGV[2]`;

/** ARGV: the bounds and the limit. Returns the version and the members. All scores are 0, so members sort by bytes. */
export const SCAN = `#!lua flags=no-writes
return {
  redis.call('HGET', KEYS[1], 'version') or '0',
  redis.call('ZRANGEBYLEX', KEYS[2], '[' .. ARGV[1], '(' .. ARGV[2], 'LIMIT', 0, ARGV[3])
}`;

/**
 * ARGV: a cursor, the server that gave it, and a name for this server in case it hides its own. Returns the version,
 * the server, the next cursor, and field, value, field, value…
 *
 * Each Redis process orders a hash by a random seed of its own, so with another's cursor it would skip fields.
 */
export const DUMP = `#!lua flags=no-writes
local info = redis.pcall('INFO', 'server')
local server = type(info) == 'string' and string.match(info, 'run_id:(%x+)') or ARGV[3]
local page = redis.call('HSCAN', KEYS[1], server == ARGV[2] and ARGV[1] or '0', 'COUNT', 1000)
return { redis.call('HGET', KEYS[1], 'version') or '0', server, page[1], page[2] }`;
