// A keyed topic that somebody changes behind its jobs' backs.
import { json, keyedTopicSource } from 'keyshed';
import { expect, it } from 'vitest';
import { unique } from '../../../support/unique.js';
import { addPartitions } from '../support/add-partitions.js';
import { counter, type Event, events, lastMark, shuffler } from '../support/counting.js';
import { type Build, LiveJob, log, newTopic, produce } from '../support/live.js';

it('stops its running and starting jobs once partitions are added', async () => {
  const [input, foreign, topic] = [await newTopic(1), await newTopic(3), unique('keyed')];
  const source = keyedTopicSource({ topic: foreign, format: json<Event>(), layout: { partitioner: 'murmur2' } });
  const builds: Build[] = [
    shuffler(input, topic),
    counter(topic, []),
    (env) =>
      env
        .fromSource(source)
        .reinterpretAsKeyedStream('key')
        .reduce((first) => first)
        .print(),
  ];
  const jobs = await Promise.all(builds.map((build, at) => new LiveJob(build).started(at === 0 ? 1 : 3)));
  await Promise.all([addPartitions(log, topic, 5), addPartitions(log, foreign, 5)]);

  const explained =
    /^LAYOUT_MISMATCH: .* has 5 partitions, but its keys are laid out over 3\. Partitions were added to it\..* new topic/;
  for (const job of jobs) expect(await job.failure()).toMatch(explained);
  const again = (at: number, build = builds[at]!): Promise<string> => new LiveJob(build, jobs[at]!.name).failure();
  expect(await again(0)).toMatch(explained);
  expect(await again(0, shuffler(input, topic, { partitions: 5 }))).toMatch(explained);
  expect(await again(1)).toMatch(explained);
  expect(await again(2)).toMatch(
    /^PLAN_MISMATCH: .*keyed partitions of reduce-1 was 3 and is now 5.* When partitions are added/,
  );
});

const MADE_AGAIN =
  /^LAYOUT_MISMATCH: .* was deleted and made again beside its old \S+\.progress, .* Delete both topics/;

it('refuses its reader and its writer after it was deleted and made again, rather than wait', async () => {
  const [input, topic] = [await newTopic(1), unique('keyed')];
  await produce(input, events(0, 3));
  const writer = new LiveJob(shuffler(input, topic, { bounded: true }));
  await writer.result;
  await writer.until(async () => expect(await lastMark(topic, writer.name)).toMatchObject({ ended: true }));
  await log.deleteTopic(topic);
  await log.ensureTopic({ topic, partitions: 3 });
  expect(await new LiveJob(counter(topic, [])).failure()).toMatch(MADE_AGAIN);
  expect(await new LiveJob(shuffler(input, topic)).failure()).toMatch(MADE_AGAIN);

  // So many newer marks that the check at the start does not reach the old ones.
  const value = { ...(await lastMark(topic, writer.name)), offsets: [0, 0, 0] };
  await produce(`${topic}.progress`, Array(1100).fill({ value }));
  const reader = await new LiveJob(counter(topic, [])).started(3);
  expect(await reader.failure()).toMatch(MADE_AGAIN);
});
