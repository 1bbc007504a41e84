import { setTimeout as sleep } from 'node:timers/promises';
import * as k from 'keyshed';
import { describe, expect, it } from 'vitest';
import type { Backend } from '../../../src/runtime/context/job-context.js';
import { unique } from '../../services/addresses.js';
import { failure, inMemory, NO_CACHE, onServers, SOON, sorted, TestJob } from '../support/jobs.js';
import { type Event, EventTopic } from '../support/topic-input.js';

type Env = k.StreamExecutionEnvironment;
/** `pass` must see every record once, early in the job. */
type Build = (events: k.DataStream<Event>, env: Env, pass: () => void) => k.DataStream<any>;

/** Enough that no start but the last can finish, although each task takes whole batches. */
const EVENTS = 60_000;
/** For the workloads that cost much for each record. */
const isSampled = ({ time }: Event) => time % 15 === 0;

const numbering = (events: k.DataStream<Event>) =>
  events.keyBy('key').process(({ key, time }, context) => {
    const seen = context.getState<number>('seen');
    seen.update((seen.value() ?? 0) + 1);
    return [[key, seen.value(), time]];
  });
const windows = (events: k.KeyedStream<Event, string>) =>
  events
    .window(k.TumblingEventTimeWindows.of(500))
    .apply((key, window, values) => [[key, window.start, values.length]]);

const WORKLOADS: Record<string, [Build, (input: EventTopic) => unknown[]]> = {
  'keyed state, in the order of each key': [numbering, (input) => input.numbered()],
  'windows and their timers': [(events) => windows(events.keyBy('key')), (input) => input.windowed(500)],
  'two exchanges in a row, and a stage of its own': [
    (events) =>
      numbering(
        events
          .keyBy('key')
          .map((event) => event)
          .slotSharingGroup('own'),
      ),
    (input) => input.numbered(),
  ],
  'an exchange that comes and goes with the parallelism': [
    (events) => events.map(({ time }) => time).setParallelism(1),
    (input) => input.sent.map(({ time }) => time),
  ],
  'async calls in flight': [
    (events) =>
      k.AsyncDataStream.unorderedWait(events.filter(isSampled), ({ time }) => sleep(1, [time]), { timeout: '1m' }),
    (input) => input.sent.filter(isSampled).map(({ time }) => time),
  ],
  'records in a loop': [
    (events) => {
      const loop = events
        .filter(isSampled)
        .map(({ time }) => [time, time % 4])
        .iterate();
      const body = loop.keyBy(1).map(([time, left]) => [time, left - 1]);
      loop.closeWith(body.filter(([, left]) => left >= 0));
      return body.filter(([, left]) => left < 0).map(([time]) => time);
    },
    (input) => input.sent.filter(isSampled).map(({ time }) => time),
  ],
  'broadcast state': [
    (events, env) => {
      const names = new k.BroadcastStateDescriptor<number, string>('names');
      return events
        .filter(isSampled)
        .keyBy('key')
        .connect(env.fromElements([0, 'even'], [1, 'odd']).broadcast(names))
        .process<string>({
          processBroadcastElement: ([rest, name], context) => context.getBroadcastState(names).put(rest, name),
          processElement: ({ time }, context) => context.timerService.registerEventTimeTimer(time),
          onTimer: (time, context) => [`${time} ${context.getBroadcastState(names).get(time % 2)}`],
        });
    },
    (input) => input.sent.filter(isSampled).map(({ time }) => `${time} ${time % 2 ? 'odd' : 'even'}`),
  ],
  'a sequence': [
    (_events, env, pass) =>
      env
        .fromSequence(1, 40_000)
        .filter((n) => n % 5 === 0)
        .map((n) => (pass(), n)),
    () => Array.from({ length: 8000 }, (_, index) => (index + 1) * 5),
  ],
};

function eventsOf(env: Env, input: EventTopic, bounded = true) {
  const source = k.kafkaSource({ topic: input.topic, format: k.json<Event>(), bounded });
  return env.fromSource(source, k.WatermarkStrategy.forMonotonousTimestamps());
}

/** Runs the job at each parallelism in turn, and stops it in full flow at all but the last. */
async function throughParallelisms(backend: Backend, input: EventTopic, build: Build, parallelisms: number[]) {
  const name = unique('job');
  let job!: TestJob<unknown>;
  for (const [round, parallelism] of parallelisms.entries()) {
    let passed = 0;
    const pass = () => void (++passed === 300 && round < parallelisms.length - 1 && run.stop());
    job = new TestJob(
      (env) =>
        build(
          eventsOf(env.setParallelism(parallelism), input).map((event) => (pass(), event)),
          env,
          pass,
        ),
      name,
    );
    const run = job.start(backend, NO_CACHE);
    expect((await run.done).ended).toBe(round === parallelisms.length - 1);
  }
  return job.output(backend.log);
}

describe.each([
  ['in memory', inMemory, [2, 5, 1, 3], Object.entries(WORKLOADS)],
  ['on Kafka and Redis', onServers, [2, 5, 3], Object.entries(WORKLOADS).slice(0, 2)],
] as const)('restarts at other parallelisms %s', (_, open, parallelisms, workloads) => {
  it.each(workloads)('keep %s', async (_name, [build, expected]) => {
    const backend = await open();
    const input = await new EventTopic(backend.log).send(EVENTS);
    expect(sorted(await throughParallelisms(backend, input, build, [...parallelisms]))).toEqual(
      sorted(expected(input)),
    );
  });
});

it('deals operator state out among the new tasks, each item once', async () => {
  const backend = inMemory();
  const input = await new EventTopic(backend.log).send(EVENTS);
  const lists = new Map<number, number[]>();
  const remembering: Build = (events) =>
    events.filter(
      k.perTask((context) => {
        const times = context.getOperatorState<number>('times');
        return {
          filter: ({ time }: Event) => times.add(time),
          close: () => lists.set(context.subtaskIndex, times.get()),
        };
      }),
    );
  await throughParallelisms(backend, input, remembering, [2, 5, 3]);
  expect([0, 1, 2].flatMap((subtask) => lists.get(subtask)!).sort((a, b) => a - b)).toEqual([...input.sent.keys()]);
});

it("leaves only the last generation's topics", async () => {
  const backend = inMemory();
  const created: string[] = [];
  const ensureTopic = backend.log.ensureTopic.bind(backend.log);
  backend.log.ensureTopic = (spec) => (created.push(spec.topic), ensureTopic(spec));
  await throughParallelisms(backend, await new EventTopic(backend.log).send(EVENTS), numbering, [2, 5, 3]);
  const own = [...new Set(created.filter((topic) => topic.startsWith('keyshed.')))];
  const left = await Promise.all(own.map((topic) => backend.log.describeTopic(topic)));
  // The first journal topic stays for the job log. The last generation has a journal, carried records and an exchange.
  expect(left.map(Boolean)).toEqual([true, ...Array(own.length - 4).fill(false), true, true, true]);
  expect((await backend.log.offsets(own[0]!, 'earliest')).slice(1)).toEqual(
    (await backend.log.offsets(own[0]!, 'end')).slice(1),
  );
});

it('lets the readers of a keyed topic go on, and replay it, while its writer and they change parallelism', async () => {
  const backend = await onServers();
  const [input, topic] = [await new EventTopic(backend.log).send(3000), unique('keyed')];
  const [writerName, readerName] = [unique('writer'), unique('reader')];
  const writer = (parallelism: number) =>
    new TestJob((env) => {
      const events = eventsOf(env.setParallelism(parallelism), input, false);
      events.keyBy('key', k.Types.STRING).sinkTo(k.keyedTopicSink({ topic, partitions: 4, format: k.json() }));
      return events.filter(() => false);
    }, writerName);
  const reader = (parallelism: number, name: string) =>
    new TestJob(
      (env) =>
        windows(
          env
            .setParallelism(parallelism)
            .fromSource(k.keyedTopicSource({ topic, format: k.json<Event>() }))
            .reinterpretAsKeyedStream('key'),
        ),
      name,
    );
  const closed = () => sorted(input.windowed(500).filter(([, start]) => start + 1000 <= input.sent.length));

  for (const [writers, readers] of [
    [2, 4],
    [5, 4],
    [3, 1],
    [3, 3],
  ] as const) {
    const runs = [writer(writers).start(backend), reader(readers, readerName).start(backend)];
    await input.send(3000);
    await expect
      .poll(async () => sorted(await reader(readers, readerName).output(backend.log)), SOON)
      .toEqual(closed());
    for (const run of runs) expect((await run.stop()).lateRecords).toBe(0);
  }
  const replay = reader(2, unique('replay'));
  const run = replay.start(backend);
  await expect.poll(async () => sorted(await replay.output(backend.log)), SOON).toEqual(closed());
  expect((await run.stop()).lateRecords).toBe(0);
});

it("refuses to divide a source function's positions, and then goes on as it was", async () => {
  const backend = inMemory();
  const name = unique('job');
  const at = (parallelism: number) =>
    new TestJob(
      (env) =>
        env
          .setParallelism(parallelism)
          .addSource({ parallel: true, run: ({ subtaskIndex }) => [{ value: subtaskIndex, position: 1 }] }),
      name,
    );
  await at(2).start(backend).done;
  await expect(at(3).start(backend).done).rejects.toMatchObject(failure('PLAN_MISMATCH', 'Give it setParallelism(2)'));
  expect((await at(2).start(backend).done).ended).toBe(true);
  expect(sorted(await at(2).output(backend.log))).toEqual([0, 1]);
});
