import { inspect } from 'node:util';
import { expect, it } from 'vitest';
import { parseRedisUrl } from '../../../connectors/redis/redis-url.js';

const at = (host: string, port: number): object => ({ host, port });

it.each<[string, object]>([
  ['redis://cache', { mode: 'standalone', tls: false, endpoints: [at('cache', 6379)], db: 0, family: 0 }],
  ['rediss://[::1]:7000/3?family=6', { tls: true, endpoints: [at('::1', 7000)], db: 3, family: 6 }],
  ['redis://:a%2Fb:c@d+@cache/', { credentials: { username: undefined, password: 'a/b:c@d+' }, db: 0 }],
  ['redis+sentinel://a,b:1/main', { mode: 'sentinel', endpoints: [at('a', 26379), at('b', 1)], masterName: 'main' }],
  [
    'rediss+sentinel://me:one@a/my%20main/2?sentinelUsername=you&sentinelPassword=t+w%26o=',
    {
      tls: true,
      masterName: 'my main',
      db: 2,
      credentials: { username: 'me', password: 'one' },
      sentinelCredentials: { username: 'you', password: 't+w&o=' },
    },
  ],
  ['redis+cluster://a,[::1]:2,c_d:3', { mode: 'cluster', endpoints: [at('a', 6379), at('::1', 2), at('c_d', 3)] }],
  ['REDISS+CLUSTER://me:one@a/0\n', { mode: 'cluster', tls: true, credentials: { username: 'me', password: 'one' } }],
])('reads %j', (url, target) => {
  expect(parseRedisUrl(url)).toMatchObject(target);
});

it.each([
  ['hunter2:6379', 'unknown scheme'],
  ['redis+shard://:hunter2@a', 'unknown scheme'],
  ['redis://:hunter2@', 'host or port'],
  ['redis://:hunter2@a:70000', 'host or port'],
  ['redis+cluster://:hunter2@a,,b', 'host or port'],
  ['redis://:hunter2@a,b', 'names several hosts. It must look like redis+sentinel://'],
  ['redis://:hunter2@a/main', 'a database number'],
  ['redis+sentinel://:hunter2@a', "needs the master's name"],
  ['redis+sentinel://me:12/hunter2@a', "needs the master's name"],
  ['redis+cluster://:hunter2@a/1', 'takes nothing after the port'],
  ['redis://:hunter2#1@a', 'percent-encoded'],
  ['redis://:hunter2%zz@a', 'no valid escape'],
  ['redis://a?sentinelPassword=hunter2', 'an option other than family'],
  ['redis+sentinel://a/main?sentinelPassword=x&hunter2', 'an option other than sentinelUsername'],
  ['redis://a?family=hunter2', 'a family other than'],
])('refuses %s without quoting it', (url, words) => {
  let error: unknown;
  try {
    parseRedisUrl(url);
  } catch (thrown) {
    error = thrown;
  }
  expect(error).toMatchObject({ code: 'INVALID_ARGUMENT', message: expect.stringContaining(words) });
  expect(inspect(error)).not.toContain('hunter2');
});
