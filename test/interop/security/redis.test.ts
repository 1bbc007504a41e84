import { readFileSync } from 'node:fs';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { eventually, newTopic, produce, valuesIn } from '../../connectors/kafka/support/live.js';
import { inCheckout, keyshed, scratch, scratchFile } from '../../service/keyshed-process.js';
import { ON_KAFKA } from '../../service/on-kafka.js';
import { type Identity, makeIdentity } from '../../services/certificates.js';
import { redisProcess } from '../../services/redis/as-process.js';
import { REDIS_ARGS } from '../../services/redis/server.js';
import { freePort, LOOPBACK } from '../../services/system/ports.js';
import { Resources } from '../../services/system/resources.js';
import { unique } from '../../support/unique.js';

/** The sentence of the docs is the list under test. */
const [, KEYS, COMMANDS] = /A user needs the keys `(.+?)` and the commands (.+?), and on Cluster/.exec(
  readFileSync(inCheckout('docs/running.md'), 'utf8').replace(/\s+/g, ' '),
)!;

const JOB_FILE = scratchFile(
  'windows.js',
  `import { defineJob, json, kafkaSink, kafkaSource, WatermarkStrategy } from 'keyshed';
  export default defineJob('windows', (env, { input, output }) => {
    const seconds = WatermarkStrategy.forMonotonousTimestamps().withTimestampAssigner((n) => n * 1000);
    env.fromSource(kafkaSource({ topic: input, format: json() }), seconds)
      .keyBy((n) => Math.floor(n / 10)).timeWindow('10s').reduce((a, b) => a + b)
      .sinkTo(kafkaSink({ topic: output, format: json(), partitions: 1 }));
  });`,
);

const resources = new Resources();
let authority: Identity;
let admin: Redis;
let plainPort: number;
let tlsPort: number;

// Always a process, since the server reads files that are made here.
beforeAll(async () => {
  authority = await makeIdentity(scratch, 'authority');
  const { certFile, keyFile } = await makeIdentity(scratch, 'redis', { issuer: authority, hosts: `IP:${LOOPBACK}` });
  [plainPort, tlsPort] = [await freePort(), await freePort()];
  const tls = ['--tls-port', `${tlsPort}`, '--tls-cert-file', certFile, '--tls-key-file', keyFile];
  const args = [...REDIS_ARGS, ...tls, '--tls-auth-clients', 'no', '--requirepass', 'admin'];
  await (await redisProcess(plainPort, args, resources)).start();
  admin = new Redis({ host: LOOPBACK, port: plainPort, password: 'admin', db: 2 });
  const allowed = COMMANDS!.match(/[A-Z]+/g)!.map((command) => `+${command}`);
  await admin.call('ACL', 'SETUSER', 'job', 'on', '>hunter2', `~${KEYS}`, ...allowed);
  await admin.call('ACL', 'SETUSER', 'elsewhere', 'on', '>hunter2', '~other:*', ...allowed);
});
afterAll(async () => {
  admin?.disconnect();
  await resources.release();
});

function command(url: string, args: string[], trusted = true) {
  return keyshed(args, {
    ...ON_KAFKA,
    KEYSHED_REDIS_URL: url,
    ...(trusted && { NODE_EXTRA_CA_CERTS: authority.certFile }),
  });
}

it('runs, saves, restores and resets a job with timers over TLS, as a user with only the documented commands', async () => {
  const url = `rediss://job:hunter2@${LOOPBACK}:${tlsPort}/2`;
  const [input, output, job] = [await newTopic(1), unique('windows'), unique('job')];
  const jobArgs = [JOB_FILE, '--as', job, '--param', `input=${input}`, '--param', `output=${output}`];
  const runUntil = async (values: number[], sums: number[]): Promise<void> => {
    await produce(
      input,
      values.map((value) => ({ value })),
    );
    const run = command(url, ['run', ...jobArgs]);
    await eventually(async () => expect(await valuesIn(output)).toEqual(sums));
    await run.kill('SIGTERM');
    expect((await run.succeeds()).stderr).not.toContain('hunter2');
  };

  await runUntil([1, 2, 11], [3]);
  await command(url, ['savepoint', job, 'windows.savepoint']).succeeds();
  await command(url, ['restore', 'windows.savepoint', ...jobArgs, '--yes']).succeeds();
  await runUntil([12, 21], [3, 23]);
  expect(await admin.dbsize()).toBeGreaterThan(0);
  await command(url, ['reset', job, '--yes']).succeeds();
  expect(await admin.dbsize()).toBe(1); // The name of the next generation.

  // Each command of the list was needed.
  const used = await admin.info('commandstats');
  expect(COMMANDS!.match(/[A-Z]+/g)!.filter((name) => !used.includes(`cmdstat_${name.toLowerCase()}:`))).toEqual([]);
});

it.each<[string, () => string, boolean, RegExp]>([
  ['a wrong password', () => `rediss://job:hunter2x@${LOOPBACK}:${tlsPort}`, true, /REDIS_REFUSED.*WRONGPASS/],
  ['a user without the keys', () => `rediss://elsewhere:hunter2@${LOOPBACK}:${tlsPort}`, true, /REDIS_REFUSED.*NOPERM/],
  [
    'an unknown authority',
    () => `rediss://job:hunter2@${LOOPBACK}:${tlsPort}`,
    false,
    /certificate.*NODE_EXTRA_CA_CERTS/,
  ],
  ['another host name', () => `rediss://job:hunter2@localhost:${tlsPort}`, true, /does not match certificate/],
  ['plain text at the TLS port', () => `redis://job:hunter2@${LOOPBACK}:${tlsPort}`, true, /rediss in the URL/],
  ['TLS at the plain port', () => `rediss://job:hunter2@${LOOPBACK}:${plainPort}`, true, /rediss in the URL/],
])('explains %s at the start, without the password', async (_, url, trusted, message) => {
  const args = [
    'run',
    JOB_FILE,
    '--as',
    unique('job'),
    '--param',
    `input=${await newTopic(1)}`,
    '--param',
    `output=${unique('none')}`,
  ];
  const report = await command(url(), args, trusted).fails();
  expect(report).toMatch(message);
  expect(report).not.toContain('hunter2');
});
