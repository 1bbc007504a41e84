import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { eventually, newTopic, produce, valuesIn } from '../connectors/kafka/support/live.js';
import { startRedis } from '../services/index.js';
import { unique } from '../support/unique.js';
import { keyshed, scratch, scratchFile } from './keyshed-process.js';
import { ON_KAFKA } from './on-kafka.js';

const FILE = scratchFile(
  'totals.js',
  `import { defineJob, json, kafkaSink, kafkaSource, WatermarkStrategy } from 'keyshed';
  export default defineJob('totals', (env, { input, output }) => {
    const numbers = env.fromSource(kafkaSource({ topic: input, format: json() }), WatermarkStrategy.noWatermarks()).keyBy(() => 'all');
    const blocked = (n) => (n === 100 && Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 7000), n);
    numbers.reduce((a, b) => a + blocked(b)).sinkTo(kafkaSink({ topic: output, format: json(), partitions: 1 }));
    numbers.timeWindow('36500d').sum(0).map((sum) => 'window ' + sum).sinkTo(kafkaSink({ topic: output, format: json() }));
  });`,
);

/** A job that emits its running total, and at the end of its input the total of one open window. */
async function newJob(env: Record<string, string> = {}) {
  const [input, output, name] = [await newTopic(1), unique('totals'), unique('job')];
  const jobArgs = [FILE, '--as', name, '--param', `input=${input}`, '--param', `output=${output}`];
  const command = (...args: string[]) => keyshed(args, { ...ON_KAFKA, ...env });
  return {
    name,
    command,
    file: `${name}.savepoint`,
    run: (...flags: string[]) => command('run', ...jobArgs, ...flags),
    restore: (...flags: string[]) => command('restore', `${name}.savepoint`, ...jobArgs, ...flags),
    feed: (...values: number[]) =>
      produce(
        input,
        values.map((value) => ({ value })),
      ),
    has: (...results: unknown[]) => eventually(async () => expect(await valuesIn(output)).toEqual(results)),
  };
}

describe('keyshed stop', () => {
  it('has all processes of --workers commit and exit 0 with the window still open, and --drain fires it', async () => {
    const { name, command, run, feed, has } = await newJob();
    const workers = run('--workers', '2');
    await workers.says('has 2 workers');
    await feed(1, 2);
    await has(1, 3);
    expect((await command('stop', name).succeeds()).stdout).toContain('is stopped. It was running on 2 workers');
    await workers.succeeds();
    expect(await command('stop', name, '--drain').fails()).toMatch(/JOB_NOT_RUNNING.*Start it first/);

    const again = run();
    await feed(4);
    await has(1, 3, 7);
    await command('stop', name, '--drain').succeeds();
    expect((await again.succeeds()).stderr).toContain('has read its input to the end');
    await has(1, 3, 7, 'window 7');
  });

  it('names a job that does not exist, and needs servers', async () => {
    expect(await keyshed(['stop', 'nobody'], ON_KAFKA).fails()).toMatch(/JOB_MISSING: There is no job 'nobody'/);
    expect(await keyshed(['stop', 'nobody']).fails()).toMatch(/An embedded job stores nothing/);
  });
});

it('keeps its workers through a function that blocks for longer than the session timeout', async () => {
  const { run, feed, has } = await newJob({ KEYSHED_SESSION_TIMEOUT: '3s' });
  const workers = run('--workers', '2');
  await workers.says('has 2 workers');
  await feed(1, 100, 2);
  await has(1, 101, 103);
  const { code, stderr } = await workers.kill('SIGTERM');
  expect(code, stderr).toBe(0);
  expect(stderr.slice(stderr.indexOf('has 2 workers'), stderr.indexOf('is stopped'))).not.toMatch(/has 1 worker,|WARN/);
});

describe('a savepoint', () => {
  it('is taken of a running job, and restored into an empty Redis at another parallelism', async () => {
    const redis = await startRedis({ args: ['--appendonly', 'no', '--save', ''] });
    onTestFinished(() => redis.stop());
    const { name, file, command, run, restore, feed, has } = await newJob({ KEYSHED_REDIS_URL: redis.url });
    const first = run('--parallelism', '2');
    await feed(1, 2);
    await has(1, 3);
    await command('savepoint', name, file).succeeds();
    expect(statSync(join(scratch, file)).mode & 0o077).toBe(0);
    await feed(4);
    await has(1, 3, 7);
    expect(await restore('--yes').fails()).toMatch(/JOB_RUNNING.*Stop it first/);
    await first.kill('SIGTERM');

    await redis.halt();
    await redis.restart();
    expect(await restore('--parallelism', '3').fails()).toMatch(/replaces the state.*Add --yes/);
    await restore('--parallelism', '3', '--yes').succeeds();
    run('--parallelism', '3');
    // The job goes back to the savepoint, so what came after it is written again.
    await has(1, 3, 7, 7);
    await command('stop', name, '--drain').succeeds();
    await has(1, 3, 7, 7, 'window 7');
  });

  it('that is damaged, cut short or something else is refused, and the job keeps its state', async () => {
    const { name, file, command, run, restore, feed, has } = await newJob();
    run();
    await feed(1, 2);
    await has(1, 3);
    await command('stop', name, '--savepoint', file).succeeds();
    const whole = readFileSync(join(scratch, file));
    const flipped = whole.map((byte, at) => (at === whole.length - 30 ? byte ^ 1 : byte));
    for (const [content, complaint] of [
      [flipped, /CORRUPT_DATA.*damaged or cut short/],
      [whole.subarray(0, -14), /CORRUPT_DATA.*damaged or cut short/],
      ['keyshed savepoint 2\n', /UNKNOWN_FORMAT/],
      ['[]', /is not a savepoint/],
    ] as const) {
      writeFileSync(join(scratch, file), content);
      expect(await restore('--yes').fails()).toMatch(complaint);
    }
    const again = run();
    await feed(4);
    await has(1, 3, 7);
    await again.kill('SIGTERM');
  });
});

it('keyshed reset asks first, refuses a running job, and makes a stopped one start from nothing', async () => {
  const { name, command, run, feed, has } = await newJob();
  const first = run();
  await feed(1, 2);
  await has(1, 3);
  expect(await command('reset', name).fails()).toMatch(/removes all state.*Add --yes/);
  expect(await command('reset', name, '--yes').fails()).toMatch(/JOB_RUNNING/);
  await first.kill('SIGTERM');
  await command('reset', name, '--yes').succeeds();
  expect((await command('reset', name).succeeds()).stdout).toContain('has nothing stored');
  const second = run();
  await has(1, 3, 1, 3);
  await second.kill('SIGTERM');
});
