// Two keyed topics on a real broker, reinterpreted and brought together.
import {
  type DataStream,
  json,
  type KeyedStream,
  keyedTopicSink,
  keyedTopicSource,
  StreamExecutionEnvironment,
  TumblingEventTimeWindows,
  Types,
  WatermarkStrategy,
} from 'keyshed';
import { beforeAll, describe, expect, it } from 'vitest';
import { sorted, TestJob } from '../../runtime/support/jobs.js';
import { onServers } from '../../runtime/support/on-servers.js';
import { brokers, redisUrl } from '../../services/addresses.js';
import { unique } from '../../support/unique.js';

interface Event {
  id: number;
  user: number;
  friend: number;
  time: number;
}

type Selector = (event: Event) => number;
type Side = [stream: KeyedStream<Event, number>, key: Selector];

const eventsFrom = (first: number): Event[] =>
  Array.from({ length: 120 }, (_, at) => ({
    id: first + at,
    user: (at * 7 + first) % 13,
    friend: at % 11,
    time: at * 2,
  }));
const [LEFTS, RIGHTS] = [eventsFrom(0), eventsFrom(1000)];
const WINDOWS = TumblingEventTimeWindows.of(50);
const byUser: Selector = (event) => event.user;

const TOPICS = {
  left: { topic: unique('left'), partitions: 3, keyGroups: 12, events: LEFTS },
  alike: { topic: unique('alike'), partitions: 3, keyGroups: 12, events: RIGHTS },
  narrower: { topic: unique('narrower'), partitions: 2, keyGroups: 12, events: RIGHTS },
  finer: { topic: unique('finer'), partitions: 3, keyGroups: 30, events: RIGHTS },
};

beforeAll(async () => {
  const env = StreamExecutionEnvironment.createRemoteEnvironment({ brokers, redisUrl });
  for (const { topic, partitions, keyGroups, events } of Object.values(TOPICS)) {
    env
      .fromCollection(events)
      .assignTimestampsAndWatermarks(
        WatermarkStrategy.forMonotonousTimestamps<Event>().withTimestampAssigner(({ time }) => time),
      )
      .keyBy(byUser, Types.INT)
      .sinkTo(keyedTopicSink({ topic, partitions, format: json() }))
      .setMaxParallelism(keyGroups);
  }
  await env.execute(unique('writer'));
});

/** Each operator gives the pairs of ids that it finds, under its own name. */
function allJoins([left, leftKey]: Side, [right, rightKey]: Side, keyed: [Side[0], Side[0]]): DataStream<unknown[]> {
  const meet = (own: string, other: string) => (event: Event, context: any) => {
    context.getListState(own).add(event.id);
    return (context.getListState(other).get() as number[]).map((id) => [
      'connect',
      ...[id, event.id].sort((a, b) => a - b),
    ]);
  };
  return left
    .join(right)
    .where(leftKey)
    .equalTo(rightKey)
    .window(WINDOWS)
    .apply((a, b): unknown[] => ['join', a.id, b.id])
    .union<unknown[]>(
      left
        .coGroup(right)
        .where(leftKey)
        .equalTo(rightKey)
        .window(WINDOWS)
        .apply((as, bs): unknown[][] => as.flatMap((a) => bs.map((b) => ['coGroup', a.id, b.id]))),
      keyed[0]
        .intervalJoin(keyed[1])
        .between(-10, 20)
        .process((a, b): unknown[][] => [['intervalJoin', a.id, b.id]]),
      left.connect(right).keyBy(leftKey, rightKey).process<unknown[]>(meet('left', 'right'), meet('right', 'left')),
    );
}

function plainJoins(leftKey: Selector, rightKey: Selector): unknown[] {
  return LEFTS.flatMap((a) =>
    RIGHTS.filter((b) => leftKey(a) === rightKey(b)).flatMap((b) =>
      [
        'connect',
        ...(Math.floor(a.time / 50) === Math.floor(b.time / 50) ? ['join', 'coGroup'] : []),
        ...(b.time >= a.time - 10 && b.time <= a.time + 20 ? ['intervalJoin'] : []),
      ].map((name) => [name, a.id, b.id]),
    ),
  );
}

/** Checks the results of all four operators, and gives the number of exchanges. `own` is the key that the topics have. */
async function exchangesToJoin(other: keyof typeof TOPICS, rightKey: Selector, own = byUser): Promise<number> {
  const job = new TestJob((env) => {
    const [left, right] = [TOPICS.left, TOPICS[other]].map(({ topic }) =>
      env.fromSource(keyedTopicSource({ topic, format: json<Event>() })).reinterpretAsKeyedStream(own),
    ) as [Side[0], Side[0]];
    return allJoins([left, own], [right, rightKey], [left, rightKey === own ? right : right.keyBy(rightKey)]);
  });
  const backend = await onServers();
  const { plan, lateRecords } = await job.start(backend).done;
  expect(lateRecords).toBe(0);
  expect(sorted(await job.output(backend.log))).toEqual(sorted(plainJoins(own, rightKey)));
  return plan!.exchanges.length;
}

describe('a window join, a coGroup, an interval join and a connect of two reinterpreted topics', () => {
  it('need no exchange if the topics have the same layout', async () => {
    expect(await exchangesToJoin('alike', byUser)).toBe(0);
  });

  it.for(['narrower', 'finer'] as const)('move the second topic if it is %s than the first', async (other) => {
    expect(await exchangesToJoin(other, byUser)).toBe(4);
  });

  const modulo =
    (users: number): Selector =>
    (event) =>
      event.user % users;

  it.for<[string, Selector, Selector?]>([
    ['picks another field', (event) => event.friend],
    ['chooses between its own field and another', (event) => (event.time ? event.user : event.friend + 1)],
    ['falls back on another field', (event) => event.user || event.friend],
    ['has the same text as its own, and another closure', modulo(5), modulo(13)],
  ])('move a topic for a key selector that %s', async ([, key, own]) => {
    expect(await exchangesToJoin('alike', key, own)).toBe(4);
  });
});
