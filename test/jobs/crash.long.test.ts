import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { dailyDelays } from '../../jobs/daily-delays.js';
import { decodeApplied } from '../../src/runtime/checkpoints/journal-format.js';
import { JobNames } from '../../src/runtime/context/names.js';
import { eventually, LiveJob, log, store } from '../connectors/kafka/support/live.js';
import { inCheckout } from '../service/keyshed-process.js';
import { type JobCommand, keyshedRun } from '../service/on-kafka.js';
import { brokers } from '../services/addresses.js';
import { JavaClient } from '../support/java-client.js';
import { unique } from '../support/unique.js';
import { DAILY_DELAYS, dayOf, FLIGHTS, FLIGHTS_FILE, newShuffle, sortedValues } from './support/flights.js';
import {
  FILE_READER,
  type InterruptedCheckpoint,
  type Point,
  runInterrupted,
  type Victim,
} from './support/interrupt.js';

let java: JavaClient;
beforeAll(async () => void (java = await JavaClient.start(brokers)));
afterAll(() => java.close());

const committed = async (topic: string) => sortedValues(await java.readCommitted(topic));

/** Kills the job, checks in Kafka and Redis that it died at that point, and starts it with the ordinary command. */
async function killAndRestart(command: JobCommand, victim: Victim, point: Point, output: string, size: number) {
  const { signal, stdout, stderr } = await runInterrupted(command, victim, point).exit;
  expect(signal, stderr).toBe('SIGKILL');
  const { task, number, changes } = JSON.parse(stdout) as InterruptedCheckpoint;
  const isCommitted = point !== 'before the Kafka commit';
  expect((await committed(output)).length).toBeLessThan(size);

  const { journal } = new JobNames(command.name);
  await eventually(async () => {
    const [stable, end] = await Promise.all([log.offsets(journal, 'stable'), log.offsets(journal, 'end')]);
    expect(stable[task] === end[task]).toBe(isCommitted);
  });

  const requests = changes.map(({ group }) => ({ group, fields: [] }));
  const inRedis = await store.read({ job: command.name, stage: victim.stage }, requests);
  const written = changes.filter(({ version }, index) => inRedis[index]!.version === version).length;
  expect(changes.length > 1).toBe(victim.keyed);
  if (point === 'between two key groups in Redis') expect(written).toBe(changes.length >> 1);
  else expect(written).toBe(point.includes('Redis') ? changes.length : 0);

  const { checkpoint } = decodeApplied((await store.getRecord(command.name, `checkpoint-${task}`))!);
  expect(checkpoint.number).toBe(
    point === 'before it hears that Redis has the checkpoint record' ? number : number - 1,
  );

  const restart = await keyshedRun(command).succeeds();
  const label = `task ${victim.stage}[${victim.tasks.indexOf(task)}]`;
  expect(restart.stderr).toContain(`${label} goes on from checkpoint ${isCommitted ? number : number - 1}.`);
  expect(restart.stderr).not.toContain('WARN');
}

describe('the first job, killed while the second reads its topic', () => {
  // It has no keyed state, so its whole write to Redis is the checkpoint record.
  it.each<Point>([
    'before the Kafka commit',
    'after the Kafka commit',
    'before it hears that Redis has the checkpoint record',
  ])('loses and repeats nothing if it dies %s', async (point) => {
    const { first, topic, results } = newShuffle(3);
    const reader = new LiveJob((env) => dailyDelays.build(env, { topic, results }));
    await killAndRestart(first, FILE_READER, point, topic, FLIGHTS.length);

    expect(await reader.result).toMatchObject({ ended: true, lateRecords: 0 });
    expect(await committed(topic)).toEqual(FLIGHTS.map((flight) => JSON.stringify(flight)).sort());
    expect(await committed(results)).toEqual(DAILY_DELAYS);
  });
});

describe('the second job', () => {
  const { first, topic } = newShuffle(3);
  const windows: Victim = { stage: 'source-1', tasks: [1, 2, 3], keyed: true };

  // Written in many checkpoints, so that its reader fires windows all along.
  beforeAll(async () => {
    const writer = runInterrupted(first, FILE_READER, 'pause');
    writer.child.stdin.end();
    await writer.succeeds();
  });

  it.each<Point>([
    'before the Kafka commit',
    'after the Kafka commit',
    'between two key groups in Redis',
    'between the key groups and the checkpoint record in Redis',
  ])('loses and repeats nothing if it dies %s', async (point) => {
    const { second, results } = newShuffle(3, topic);
    await killAndRestart(second, windows, point, results, DAILY_DELAYS.length);
    expect(await committed(results)).toEqual(DAILY_DELAYS);
  });
});

describe('a job with two exchanges, a reduce and a window at parallelism 3', () => {
  const departures = new Map<string, number>();
  const sums = new Map<string, number>();
  const numbered = FLIGHTS.map((flight) => {
    const { origin, destination } = flight;
    const number = (departures.get(origin) ?? 0) + 1;
    departures.set(origin, number);
    const window = `${destination} ${dayOf(flight)}`;
    sums.set(window, (sums.get(window) ?? 0) + number);
    return JSON.stringify({ origin, destination, number });
  }).sort();

  const victims = {
    source: FILE_READER,
    reduce: { stage: 'reduce-1', tasks: [2, 3, 4], keyed: true },
    window: { stage: 'window-1', tasks: [5, 6, 7], keyed: true },
  };

  it.each<[keyof typeof victims, Point]>([
    ['source', 'before the Kafka commit'],
    ['reduce', 'before the Kafka commit'],
    ['reduce', 'after the Kafka commit'],
    ['reduce', 'between two key groups in Redis'],
    ['window', 'between two key groups in Redis'],
  ])('loses and repeats nothing if it dies with a task of its %s %s', async (victim, point) => {
    const params = { input: FLIGHTS_FILE, numbered: unique('numbered'), sums: unique('sums') };
    const command = { file: inCheckout('test/jobs/support/arrivals-job.ts'), name: unique('arrivals'), params };
    await killAndRestart(command, victims[victim], point, params.numbered, FLIGHTS.length);

    expect(await committed(params.numbered)).toEqual(numbered);
    expect(await committed(params.sums)).toEqual(Array.from(sums, ([window, sum]) => `"${window} ${sum}"`).sort());
  });
});
