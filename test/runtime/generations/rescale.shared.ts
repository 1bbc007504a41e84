import { setTimeout as sleep } from 'node:timers/promises';
import * as k from 'keyshed';
import { expect, it } from 'vitest';
import type { Backend } from '../../../src/runtime/context/job-context.js';
import { unique } from '../../support/unique.js';
import { NO_CACHE, sorted, TestJob } from '../support/jobs.js';
import { type Event, EventTopic } from '../support/topic-input.js';

type Env = k.StreamExecutionEnvironment;
/** `pass` must see every record once, early in the job. */
export type Build = (events: k.DataStream<Event>, env: Env, pass: () => void) => k.DataStream<any>;

/** Enough that no start but the last can finish, although each task takes whole batches. */
export const EVENTS = 60_000;
/** For the workloads that cost much for each record. */
const isSampled = ({ time }: Event) => time % 15 === 0;

export const numbering = (events: k.DataStream<Event>) =>
  events.keyBy('key').process(({ key, time }, context) => {
    const seen = context.getState<number>('seen');
    seen.update((seen.value() ?? 0) + 1);
    return [[key, seen.value(), time]];
  });
export const windows = (events: k.KeyedStream<Event, string>) =>
  events
    .window(k.TumblingEventTimeWindows.of(500))
    .apply((key, window, values) => [[key, window.start, values.length]]);

export const WORKLOADS: Record<string, [Build, (input: EventTopic) => unknown[]]> = {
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

export function eventsOf(env: Env, input: EventTopic, bounded = true) {
  const source = k.kafkaSource({ topic: input.topic, format: k.json<Event>(), bounded });
  return env.fromSource(source, k.WatermarkStrategy.forMonotonousTimestamps());
}

/** Runs the job at each parallelism in turn, and stops it in full flow at all but the last. */
export async function throughParallelisms(backend: Backend, input: EventTopic, build: Build, parallelisms: number[]) {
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

/** A test for each workload, which must give the same results as a run that was never rescaled. */
export function rescaleTests(
  open: () => Backend | Promise<Backend>,
  parallelisms: number[],
  workloads = Object.entries(WORKLOADS),
): void {
  it.each(workloads)('keep %s', async (_name, [build, expected]) => {
    const backend = await open();
    const input = await new EventTopic(backend.log).send(EVENTS);
    expect(sorted(await throughParallelisms(backend, input, build, parallelisms))).toEqual(sorted(expected(input)));
  });
}
