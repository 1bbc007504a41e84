// The Lua scripts that make each request on a key group atomic. KEYS[1] is the group's hash, and KEYS[2] is its sorted
// set. The hash's field `version` holds the group's version.

/**
 * Applies a GroupChange if the group has the expected version, and returns the group's version afterwards. ARGV holds
 * the expected version, the new version, and the lists setFields, deleteFields, addMembers and removeMembers.
 *
 * The script must never fail halfway, so it takes three precautions:
 * - The `#!lua` line makes a Redis that is out of memory refuse the script before it starts.
 * - Commands are sent in chunks, because Lua's `unpack` fails at about 8,000 values.
 * - Removing members stops once the set is empty. Redis deletes an empty set, and while a cluster is migrating the
 *   slot, a command on a missing key would abort the script.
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

/**
 * Returns the group's version and a range of its members. ARGV holds the lower bound, the upper bound and the limit.
 * All scores are 0, so members sort by their bytes.
 */
export const SCAN = `#!lua flags=no-writes
return {
  redis.call('HGET', KEYS[1], 'version') or '0',
  redis.call('ZRANGEBYLEX', KEYS[2], '[' .. ARGV[1], '(' .. ARGV[2], 'LIMIT', 0, ARGV[3])
}`;

/**
 * Reads one page of the group's hash. ARGV holds a cursor, the id of the server that issued it, and an id to use for
 * this server if it withholds its `run_id`. Returns the version, this server's id, the next cursor, and a list in which
 * fields and values alternate.
 *
 * A cursor from another server starts the scan again. Each Redis process orders a hash by its own random seed, so
 * following that cursor would skip fields.
 */
export const DUMP = `#!lua flags=no-writes
local info = redis.pcall('INFO', 'server')
local server = type(info) == 'string' and string.match(info, 'run_id:(%x+)') or ARGV[3]
local page = redis.call('HSCAN', KEYS[1], server == ARGV[2] and ARGV[1] or '0', 'COUNT', 1000)
return { redis.call('HGET', KEYS[1], 'version') or '0', server, page[1], page[2] }`;
