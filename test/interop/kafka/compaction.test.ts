import { kafkaSink, kafkaSource, text } from 'keyshed';
import { expect, it } from 'vitest';
import { eventually, LiveJob, log, newTopic } from '../../connectors/kafka/support/live.js';
import { unique } from '../../support/unique.js';
import { read, write } from './support.js';

function mirror(topic: string, to: string): LiveJob {
  return new LiveJob((env) =>
    env
      .fromSource(kafkaSource({ topic, format: text(), messages: true, tombstones: 'null', bounded: true }))
      .sinkTo(
        kafkaSink({ topic: to, format: text(), key: ({ key }) => key, value: ({ value }) => value, compact: true }),
      ),
  );
}

it('mirrors a topic that the broker has compacted, with its tombstones, into a compacted topic', async () => {
  const topic = await newTopic(1, { 'cleanup.policy': 'compact', 'segment.ms': '1', 'min.cleanable.dirty.ratio': '0' });
  for (const lines of [['a|1', 'b|1'], ['a|2', 'c|1', 'a|3'], ['b|'], ['d|1']]) await write(topic, 0, lines);
  await eventually(async () => expect(await read(topic, '%o %k %s')).toEqual(['3 c 1', '4 a 3', '5 b NULL', '6 d 1']));

  const copy = unique('copy');
  await mirror(topic, copy).result;
  await eventually(async () => expect(await read(copy, '%k %s %S')).toEqual(['a 3 1', 'b NULL -1', 'c 1 1', 'd 1 1']));
  expect((await log.describeTopic(copy))!.config['cleanup.policy']).toBe('compact');
});

it('names the record that has no key for a compacted topic', async () => {
  const topic = await newTopic(1);
  await write(topic, 0, ['a|1', 'no key']);
  expect(await mirror(topic, unique('copy')).failure()).toMatch(/^INVALID_KEY: .*offset 1: .* is compacted/);
});
