// State that is no longer needed leaves Redis, while the job runs and with no further record for its key.
import {
  BroadcastStateDescriptor,
  ContinuousEventTimeTrigger,
  CountEvictor,
  type DataStream,
  EventTimeSessionWindows,
  type KeyedStream,
  ProcessingTimeSessionWindows,
  SlidingEventTimeWindows,
} from 'keyshed';
import { TestClock } from 'keyshed/testing';
import { describe, expect, it } from 'vitest';
import { Feed } from '../runtime/support/feed.js';
import { type AnyStream, NO_CACHE, SOON, TestJob } from '../runtime/support/jobs.js';
import { onServers } from '../runtime/support/on-servers.js';
import { RedisData } from '../runtime/support/redis-data.js';

interface Note {
  key: string;
  text: string;
}

/** The first key's state is long enough to be stored in parts. */
const NOTES = Array.from({ length: 40 }, (_, index) => ({
  value: { key: index % 2 === 0 ? 'long' : `short ${index}`, text: `${index}`.padEnd(200, '.') },
  timestamp: (index * 7) % 50,
}));
const TTL = { ttl: 100 };

const HOLDERS: Record<string, (notes: KeyedStream<Note, string>, plain: DataStream<Note>) => AnyStream> = {
  'expired state of every kind': (notes) =>
    notes.process((note, context) => {
      context.getState('value', TTL).update(note);
      context.getListState('list', TTL).add(note);
      context.getMapState('map', { ...TTL, refreshOnRead: true }).put(note.text, note);
      context.getReducingState<Note>('reducing', (a) => a, { ...TTL, returnExpired: true }).add(note);
      const counting = { createAccumulator: () => 0, add: (_: Note, n: number) => n + 1, getResult: (n: number) => n };
      context.getAggregatingState('aggregating', counting, TTL).add(note);
    }),
  'expired state beside broadcast state': (notes, plain) =>
    notes.connect(plain.broadcast(new BroadcastStateDescriptor('unused'))).process({
      processElement: (note, { getListState }) => getListState('list', TTL).add(note),
      processBroadcastElement: (_note, context) => context.applyToKeyedState(() => {}),
    }),
  'closed windows with lateness, an evictor and window state': (notes) =>
    notes
      .window(SlidingEventTimeWindows.of(20, 10))
      .allowedLateness(5)
      .evictor(CountEvictor.of(3))
      .process((_key, { windowState }, values) => {
        windowState.getListState('fired').addAll(values);
        windowState.getMapState('expiring', TTL).put(1, values);
      }),
  'closed sessions with a trigger that has state': (notes) =>
    notes
      .window(EventTimeSessionWindows.withGap(4))
      .trigger(ContinuousEventTimeTrigger.of(3))
      .allowedLateness(5)
      .apply(() => []),
  'closed sessions in processing time': (notes) => notes.window(ProcessingTimeSessionWindows.withGap(50)).maxBy('text'),
  'the records of a window join': (notes, plain) =>
    plain
      .join(notes)
      .where('key')
      .equalTo('key')
      .window(SlidingEventTimeWindows.of(20, 10))
      .apply(() => 1),
  'the records of an interval join': (notes) =>
    notes
      .intervalJoin(notes)
      .between(-5, 10)
      .process(() => []),
};

describe('nothing but the versions of key groups is left in Redis of', () => {
  it.for(Object.keys(HOLDERS))('%s', async (name) => {
    const backend = await onServers();
    const clock = new TestClock();
    const feed = new Feed<Note>().add(NOTES.slice(0, 30));
    const job = new TestJob((env) => {
      const notes = env.setMaxParallelism(4).fromSource(feed.source);
      return HOLDERS[name]!(notes.keyBy('key'), notes) as DataStream<unknown>;
    });
    const redis = new RedisData(job.name);
    const held = async (): Promise<unknown[]> => [
      ...(await redis.stateFields()),
      ...(await redis.keys()).filter((key) => key.endsWith(':timers')),
    ];

    const first = job.start(backend, {}, { clock });
    await expect.poll(async () => (await held()).length, SOON).toBeGreaterThan(15);
    await first.stop();

    // The restart has forgotten the keys, so only their timers in Redis can lead to them.
    const second = job.start(backend, NO_CACHE, { clock });
    feed.add([...NOTES.slice(30), { watermark: 100 }]);
    await expect.poll(async () => (await clock.advance(60), feed.wake(), held()), SOON).toEqual([]);
    expect(await second.stop()).toMatchObject({ ended: false });
  });
});
