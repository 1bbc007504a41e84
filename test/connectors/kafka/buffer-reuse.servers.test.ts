import { expect, it } from 'vitest';
import { bytes, type Format, kafkaSource } from '../../../src/index.js';
import { LiveJob, newTopic, produce } from './support/live.js';

const views: Format<Buffer> = {
  ...bytes(),
  name: 'a format that keeps views',
  decoder: () => (source, start, end) => source.subarray(start, end),
};

const payloadOf = (index: number): Buffer => Buffer.alloc(10_000, `${index},`);

it.each([bytes(), views])('leaves the records of $name as they were, over many fetches', async (format) => {
  const topic = await newTopic(1);
  const payloads = Array.from({ length: 1000 }, (_, index) => payloadOf(index));
  await produce(
    topic,
    payloads.map((value) => ({ value })),
  );
  const kept: Buffer[] = [];
  await new LiveJob((env) =>
    env.fromSource(kafkaSource({ topic, format, bounded: true })).addSink((value) => void kept.push(value)),
  ).result;
  expect(kept).toHaveLength(payloads.length);
  expect(kept.findIndex((value, index) => !value.equals(payloads[index]!))).toBe(-1);
});
