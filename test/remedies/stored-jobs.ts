// Remedies for a job whose input, plan or stored state is no longer what it was, and for commands.
import { once } from 'node:events';
import { copyFileSync, readFileSync } from 'node:fs';
import { fileSource, Types } from 'keyshed';
import { expect, vi } from 'vitest';
import { MemoryStore } from '../../connectors/memory/memory-store.js';
import { DEFAULT_TUNING } from '../../src/runtime/context/tuning.js';
import type { Env } from '../api/support.js';
import { aroundCommits, Barrier } from '../runtime/support/faults.js';
import { inMemory, SOON } from '../runtime/support/jobs.js';
import type { Remedy } from './remedy.js';
import { type Build, input, type World } from './world.js';

const all = (): string => 'all';
const add = (a: number, b: number): number => a + b;
const JOB_LOG = { topic: 'keyshed.job.journal', partition: 0 };
const RESTARTING = { ...DEFAULT_TUNING, restart: { attempts: 1, delay: 1, maxDelay: 1 } };
const live = (env: Env, options: object = {}) => input(env, { bounded: false, ...options });
/** The running total of the numbers in the topic `in`. */
const totals = (env: Env) => live(env).keyBy(all).reduce(add);

const reset = (world: World) => world.command((job) => job.reset());
const restore = (world: World, file = 'savepoint') =>
  world.command((job) => job.restore(world.file(file), world.graphOf(totals), false));

/** Runs a job on the numbers 1 and 2, stops it and takes a savepoint. The number 4 then waits in its input. */
async function begin(world: World, build: Build = totals): Promise<void> {
  await world.send(['1', '2']);
  await world.runUntil(2, build);
  await world.command((job) => job.savepoint(world.file('savepoint')));
  await world.send(['4']);
}
const GONE_ON = [1, 3, 7];
const STARTED_OVER = [1, 3, 1, 3, 7];

/** Does `damage` to a stopped job and starts it again. The second time it first does `repair`. */
const damaged = (damage: (world: World) => unknown, repair: (world: World) => unknown, result: unknown[]) =>
  [
    async (fixed: boolean, world: World) => {
      if (!fixed) await begin(world);
      await (fixed ? repair : damage)(world);
      return world.runUntil(result.length, totals);
    },
    result,
  ] as const;

/** Starts a stopped job again as `changed`, the second time as `fix`. */
const changing = (changed: Build, fix: Build, result: unknown[], request = {}) =>
  [
    async (fixed: boolean, world: World) => {
      if (!fixed) await begin(world);
      return world.runUntil(result.length, fixed ? fix : changed, fixed ? request : {});
    },
    result,
  ] as const;

async function trim(world: World, topic: string, partitions: (partition: number) => boolean): Promise<void> {
  for (const [partition, end] of (await world.log.offsets(topic, 'end')).entries())
    if (partitions(partition)) await world.log.trim({ topic, partition }, end);
}
async function loseRedis(world: World): Promise<void> {
  await trim(world, JOB_LOG.topic, (partition) => partition !== JOB_LOG.partition);
  world.backend = { ...world.backend, store: new MemoryStore() };
}
const exchangeOf = async (world: World) =>
  (await world.log.listTopics()).find((topic) => topic.includes('.exchange.'))!;
const deleteExchange = async (world: World) => world.log.deleteTopic(await exchangeOf(world));
const spoilExchange = async (world: World) => world.send([Buffer.of(3)], { topic: await exchangeOf(world) });
const loseInput = async (world: World) => {
  await trim(world, 'in', () => true);
  await world.send(['8']);
};

/** Starts `totals`, and leaves it running. */
async function running(world: World): Promise<void> {
  await world.send(['1', '2']);
  world.start(totals);
  await expect.poll(() => world.output(), SOON).toHaveLength(2);
}

class Total {
  constructor(readonly sum: number) {}
}
class Other {}
const totalsInClass = (register: boolean) => (env: Env) => {
  if (register) env.registerType(Types.CLASS(Total));
  return live(env)
    .keyBy(all)
    .process((n, context) => {
      const total = context.getState<Total>('total');
      total.update(new Total((total.value()?.sum ?? 0) + n));
      return [total.value()!.sum];
    });
};

export const STORED_JOBS: readonly Remedy[] = [
  ['INPUT_CHANGED', 'Undo the change', ...changing((env) => input(env).keyBy(all).reduce(add), totals, GONE_ON)],
  [
    'INPUT_CHANGED',
    'or run the job under a new name',
    ...changing(
      (env) => input(env).keyBy(all).reduce(add),
      (env) => input(env).keyBy(all).reduce(add),
      GONE_ON,
      { name: 'new' },
    ),
  ],
  [
    'INPUT_CHANGED',
    'docs: reset the job',
    async (fixed, world) => {
      await (fixed ? reset(world) : world.run((env) => env.fromElements(1)));
      return world.run((env) => env.fromElements(2, 3));
    },
    [1, 2, 3],
  ],
  [
    'INPUT_CHANGED',
    'put the original back',
    async (fixed, world) => {
      const read = (content: string) =>
        world.run((env) => env.fromSource(fileSource({ path: world.file('in.jsonl', content) })));
      if (!fixed) await read('1\n2\n');
      return read(fixed ? '1\n2\n' : '3\n4\n');
    },
    [1, 2],
  ],
  [
    'INPUT_LOST',
    "docs: `onLostInput: 'skip'`",
    async (fixed, world) => {
      if (!fixed) await begin(world).then(() => loseInput(world));
      return world.runUntil(3, (env) =>
        live(env, fixed ? { onLostInput: 'skip' } : {})
          .keyBy(all)
          .reduce(add),
      );
    },
    [1, 3, 11],
  ],
  ['INPUT_LOST', 'docs: or reset the job', ...damaged(loseInput, reset, [1, 3, 8])],
  [
    'INPUT_LOST',
    'Give fromAsyncIterable a function that makes it',
    (fixed, world) => {
      async function* numbers() {
        yield 1;
      }
      let failures = 1;
      const failingOnce = (n: number): number => (failures-- > 0 ? JSON.parse('{') : n);
      return world.run((env) => env.fromAsyncIterable(fixed ? numbers : numbers()).map(failingOnce), {
        tuning: RESTARTING,
      });
    },
    [1],
  ],

  ['PLAN_MISMATCH', 'Undo the change', ...changing((env) => live(env), totals, GONE_ON)],
  [
    'PLAN_MISMATCH',
    'give the operator its old id as uid',
    ...changing(
      (env) => totals(env).uid('total'),
      (env) => totals(env).uid('reduce-1'),
      GONE_ON,
    ),
  ],
  [
    'PLAN_MISMATCH',
    'pass --allow-non-restored-state',
    ...changing(
      (env) => totals(env).uid('total'),
      (env) => totals(env).uid('total'),
      [1, 3, 4],
      { allowNonRestoredState: true },
    ),
  ],
  [
    'PLAN_MISMATCH',
    'Give each new operator a uid of its own',
    ...changing(
      (env) => totals(env).keyBy(all).reduce(Math.max),
      (env) => totals(env).keyBy(all).reduce(Math.max).uid('largest'),
      GONE_ON,
    ),
  ],
  [
    'PLAN_MISMATCH',
    'Stop them all, and then start the new plan',
    async (fixed, world) => {
      await (fixed ? world.command((job) => job.stop(false)).then(() => world.send(['4'])) : running(world));
      return world.runUntil(3, (env) => totals(env).setParallelism(2));
    },
    GONE_ON,
  ],
  [
    'PLAN_MISMATCH',
    'Pass its type to env.registerType',
    async (fixed, world) => {
      if (!fixed) await begin(world, totalsInClass(true));
      return world.runUntil(3, (env) => totalsInClass(fixed)(env.registerType(Types.CLASS(Other))));
    },
    GONE_ON,
  ],
  [
    'PLAN_MISMATCH',
    'Change it or delete it, and start the job again',
    async (fixed, world) => {
      if (fixed) await world.log.deleteTopic(JOB_LOG.topic);
      else await world.send([], { topic: JOB_LOG.topic, partitions: 2, config: { 'retention.ms': '1000' } });
      return world.run((env) => env.fromElements(1));
    },
    [1],
  ],
  [
    'PLAN_MISMATCH',
    'partitions. Delete it, and start the job again',
    async (fixed, world) => {
      const build = (env: Env) => totals(env).setParallelism(2);
      if (!fixed) {
        // Another job with the same plan shows what the exchange's topic is called.
        await world.send(['1']);
        await world.runUntil(1, build, { name: 'twin' });
        await world.send([], {
          topic: (await exchangeOf(world)).replace('twin', 'job'),
          config: { 'retention.ms': '-1' },
        });
      } else await deleteExchange(world);
      return world.runUntil(1, build);
    },
    [1],
  ],
  [
    'PLAN_MISMATCH',
    'Give it setParallelism(1)',
    async (fixed, world) => {
      const source = {
        parallel: true,
        async *run({ position = 0, signal }: { position: number | undefined; signal: AbortSignal }) {
          yield { value: position + 1, position: position + 1 };
          await once(signal, 'abort');
        },
      };
      if (!fixed) await world.runUntil(1, (env) => env.addSource(source));
      return world.runUntil(2, (env) =>
        env
          .setParallelism(2)
          .addSource(source)
          .setParallelism(fixed ? 1 : 2),
      );
    },
    [1, 2],
  ],

  ['STATE_LOST', 'Restore a newer Redis backup or a savepoint', ...damaged(loseRedis, restore, GONE_ON)],
  ['STATE_LOST', 'docs: Reset the job', ...damaged(loseRedis, reset, STARTED_OVER)],
  ['STATE_LOST', 'with the records in transit. Restore a savepoint', ...damaged(deleteExchange, restore, GONE_ON)],
  ['STATE_LOST', 'Restore a savepoint, or reset the job', ...damaged(deleteExchange, reset, STARTED_OVER)],
  [
    'STATE_LOST',
    'says what the job is. Reset the job',
    ...damaged((world) => trim(world, JOB_LOG.topic, (partition) => partition === 0), reset, STARTED_OVER),
  ],
  [
    'STATE_LOST',
    'docs: the Redis and the Kafka cluster that the job ran on',
    async (fixed, world) => {
      if (fixed) return world.runUntil(3, totals);
      await begin(world);
      const own = world.backend;
      world.backend = { ...own, log: inMemory().log };
      await world.send([]);
      return world.runUntil(1, totals).finally(() => (world.backend = own));
    },
    GONE_ON,
  ],
  [
    'STATE_LOST',
    'docs: Restore a newer backup of Redis, or a savepoint',
    ...damaged((world) => trim(world, JOB_LOG.topic, (partition) => partition === 0), restore, GONE_ON),
  ],
  [
    'STATE_LOST',
    'that the job ran on, or reset the job',
    ...damaged((world) => world.log.deleteTopic(JOB_LOG.topic), reset, STARTED_OVER),
  ],

  ['CORRUPT_DATA', 'docs: Restore a savepoint', ...damaged(spoilExchange, restore, GONE_ON)],
  ['CORRUPT_DATA', 'docs: or reset the job', ...damaged(spoilExchange, reset, STARTED_OVER)],
  [
    'CORRUPT_DATA',
    'docs: Restore a savepoint, or',
    ...damaged((world) => world.send(['not JSON'], { topic: JOB_LOG.topic }), restore, GONE_ON),
  ],
  [
    'CORRUPT_DATA',
    'docs: reset the job.',
    ...damaged((world) => world.send(['not JSON'], { topic: JOB_LOG.topic }), reset, STARTED_OVER),
  ],
  [
    'CORRUPT_DATA',
    'Copy it again',
    async (fixed, world) => {
      if (fixed) copyFileSync(world.file('savepoint'), world.file('copy'));
      else await begin(world).then(() => world.file('copy', readFileSync(world.file('savepoint')).subarray(0, -20)));
      await restore(world, 'copy');
      return world.runUntil(3, totals);
    },
    GONE_ON,
  ],
  // No later release exists to be run. So this savepoint only claims a later format, and the release that wrote it is
  // this one. The test shows that the refusal leaves the job as it was.
  [
    'UNKNOWN_FORMAT',
    'run the release that wrote it',
    async (fixed, world) => {
      if (fixed) return world.runUntil(3, totals);
      await begin(world);
      const saved = readFileSync(world.file('savepoint'), 'latin1');
      world.file('later', Buffer.from(saved.replace(/savepoint \d+/, 'savepoint 9'), 'latin1'));
      return restore(world, 'later');
    },
    GONE_ON,
  ],
  [
    'INVALID_KEY',
    'Write a tuple as JSON',
    async (fixed, world) => {
      if (!fixed)
        await begin(world, (env) =>
          live(env)
            .keyBy(() => ['a', 1], Types.TUPLE(Types.STRING, Types.INT))
            .reduce(add),
        );
      return (await world.command((job) => job.stateOf({ key: fixed ? '["a",1]' : 'a,1', limit: 1 }))).map(
        ({ key }) => key,
      );
    },
    ['["a",1]'],
  ],

  [
    'JOB_MISSING',
    'Check its name',
    async (fixed, world) => {
      if (!fixed) await running(world);
      return world.command((job) => job.stop(false), fixed ? 'job' : 'jbo');
    },
    1,
  ],
  [
    'JOB_RUNNING',
    'Stop it first, with keyshed stop',
    async (fixed, world) => {
      await (fixed ? world.command((job) => job.stop(false)) : running(world));
      await reset(world);
      return world.runUntil(4, totals);
    },
    [1, 3, 1, 3],
  ],
  [
    'JOB_NOT_RUNNING',
    'Start it first',
    async (fixed, world) => {
      if (!fixed) await begin(world);
      const job = fixed ? world.start(totals) : undefined;
      if (job) await expect.poll(() => world.output(), SOON).toEqual(GONE_ON);
      await world.command((commands) => commands.stop(true));
      return (await job?.done)?.ended;
    },
    true,
  ],
  [
    'FENCED',
    'docs: Run the command again',
    async (fixed, world) => {
      if (fixed) return world.command((job) => job.stop(false));
      await running(world);
      const own = world.backend;
      const takenOver = aroundCommits(own.log, async (commit, _task, id) => {
        await (await own.log.openWriter(id)).close();
        await commit();
      });
      world.backend = { ...own, log: takenOver };
      return world.command((job) => job.stop(false)).finally(() => (world.backend = own));
    },
    1,
  ],
  [
    'STOP_TIMED_OUT',
    'It will go on from its last checkpoint',
    async (fixed, world) => {
      if (fixed) return world.runUntil(3, totals);
      await begin(world);
      const [own, commits] = [world.backend, new Barrier()];
      world.backend = { ...own, log: aroundCommits(own.log, (commit) => commits.pass().then(commit)) };
      const job = world.start((env) => totals(env).map((total) => (commits.close(), total)));
      await expect.poll(() => commits.waiting, SOON).toBeGreaterThan(0);
      world.backend = own;
      // Every timer fires at once, so that the test need not wait for the timeout.
      const { setTimeout: realTimer } = globalThis;
      const timers = vi
        .spyOn(globalThis, 'setTimeout')
        .mockImplementation((run, _delay, ...args) => realTimer(run, 1, ...args));
      return job.stop().finally(() => timers.mockRestore());
    },
    GONE_ON,
  ],

  [
    'warning',
    'run the job under a new name',
    async (fixed, world) => {
      const numbers: Build = (env) => env.fromElements(1, 2);
      if (!fixed) await world.run(numbers);
      return world.run(numbers, { name: fixed ? 'new' : 'job' });
    },
    [1, 2],
  ],
  [
    'warning',
    'delete its state with keyshed reset',
    async (fixed, world) => {
      const numbers: Build = (env) => env.fromElements(1, 2);
      await (fixed ? reset(world) : world.run(numbers));
      return world.run(numbers);
    },
    [1, 2, 1, 2],
  ],
];
