import * as k from 'keyshed';
import { describe, expect, it } from 'vitest';
import { unique } from '../../support/unique.js';
import { SOON, sorted, TestJob } from '../support/jobs.js';
import { onServers } from '../support/on-servers.js';
import { type Event, EventTopic } from '../support/topic-input.js';
import { eventsOf, rescaleTests, windows, WORKLOADS } from './rescale.shared.js';

describe('restarts at other parallelisms on Kafka and Redis', () =>
  rescaleTests(onServers, [2, 5, 3], Object.entries(WORKLOADS).slice(0, 2)));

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
