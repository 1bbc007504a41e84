import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Redis, startRedis } from '../services/index.js';
import { freePort } from '../services/system/ports.js';
import { unique } from '../support/unique.js';
import { keyshed, scratchFile } from './keyshed-process.js';
import { ON_KAFKA } from './on-kafka.js';

const JOB = scratchFile(
  'job.js',
  "import { defineJob } from 'keyshed';\nexport default defineJob('job', (env) => env.fromCollection(['ran']).print());",
);
const PASSWORD = 'the-right-password';

const silentServer = createServer((socket) => socket.resume().on('error', () => {}));
const addresses = { 'a closed port': '', 'a port that accepts and stays silent': '' };
let guarded: Redis;

beforeAll(async () => {
  await once(silentServer.listen(0, '127.0.0.1'), 'listening');
  addresses['a port that accepts and stays silent'] = `127.0.0.1:${(silentServer.address() as AddressInfo).port}`;
  addresses['a closed port'] = `127.0.0.1:${await freePort()}`;
  guarded = await startRedis({ args: ['--requirepass', PASSWORD] });
});

afterAll(async () => {
  silentServer.close();
  await guarded.stop();
});

function run(env: Partial<typeof ON_KAFKA>, ...flags: string[]) {
  return keyshed(['run', JOB, '--as', unique('job'), '--log-level', 'debug', ...flags], { ...ON_KAFKA, ...env });
}

// A wait as long as that for an outage would outlast this limit.
describe.concurrent.each(Object.keys(addresses) as (keyof typeof addresses)[])(
  'at the start, %s',
  { timeout: 40_000 },
  (kind) => {
    it('in place of the broker is reported by name', async () => {
      const failure = await run({ KEYSHED_KAFKA_BROKERS: addresses[kind] }).fails();
      expect(failure).toMatch(new RegExp(`^keyshed: KAFKA_UNAVAILABLE: .*Kafka.*${addresses[kind]}.*$`));
      expect(failure).not.toContain('Redis');
    });

    it('in place of Redis is reported by name, without the password', async () => {
      const process = run({ KEYSHED_REDIS_URL: `redis://:${PASSWORD}@${addresses[kind]}` });
      expect(await process.fails()).toMatch(
        new RegExp(`^keyshed: REDIS_UNAVAILABLE: Cannot reach Redis at ${addresses[kind]}: .*$`),
      );
      expect((await process.exit).stderr).not.toContain(PASSWORD);
    });
  },
);

describe.concurrent('at the start', () => {
  it('one broker that answers is enough, and flags override the environment', async () => {
    const brokers = `${addresses['a closed port']}, ${ON_KAFKA.KEYSHED_KAFKA_BROKERS}`;
    const exit = await run(
      { KEYSHED_KAFKA_BROKERS: addresses['a closed port'] },
      '--kafka-brokers',
      brokers,
    ).succeeds();
    expect(exit.stdout).toBe('ran\n');
  });
});

describe.concurrent('a Redis password', () => {
  const withPassword = (password: string) =>
    run({ KEYSHED_REDIS_URL: guarded.url.replace('//', `//${password && `:${password}@`}`) });

  it('is used and never shown if it is right', async () => {
    const { stdout, stderr } = await withPassword(PASSWORD).succeeds();
    expect(stdout).toBe('ran\n');
    expect(stderr).not.toContain(PASSWORD);
  });

  it.each([
    ['wrong', 'hunter2', /^keyshed: REDIS_REFUSED: Redis at 127\.0\.0\.1:\d+ .*WRONGPASS/],
    ['missing', '', /^keyshed: REDIS_REFUSED: Redis at 127\.0\.0\.1:\d+ .*NOAUTH/],
    ['not percent-encoded', 'hunter2#1', /^keyshed: INVALID_ARGUMENT: .*percent-encoded/],
  ])('is reported and never shown if it is %s', async (_, password, failure) => {
    const process = withPassword(password);
    expect(await process.fails()).toMatch(failure);
    expect(JSON.stringify(await process.exit)).not.toContain('hunter2');
  });
});
