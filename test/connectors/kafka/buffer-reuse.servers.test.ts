import { expect, it } from 'vitest';
import { bytes, type Format, kafkaSource } from '../../../src/index.js';
import { borrowBuffer } from '../../../src/values/bytes/buffer-pool.js';
import { LiveJob, newTopic, produce } from './support/live.js';

const views: Format<Buffer> = {
  ...bytes(),
  name: 'a format that keeps views',
  decoder: () => (source, start, end) => source.subarray(start, end),
};

const payloadOf = (index: number): Buffer => Buffer.alloc(10_000, `${index},`);

/** The most that the buffer pool keeps. */
const POOL_BYTES = 32 << 20;

/** Borrows all that the pool can hold of this buffer's size, and tells whether the buffer was among it. */
function isInPool(memory: ArrayBufferLike): boolean {
  const size = memory.byteLength;
  return Array.from({ length: POOL_BYTES / size }, () => borrowBuffer(size).buffer).includes(memory);
}

it.each([
  { format: bytes(), reused: true },
  { format: views, reused: false },
])('leaves the records of $format.name as they were, with fetched buffers reused: $reused', async (given) => {
  const topic = await newTopic(1);
  const payloads = Array.from({ length: 1000 }, (_, index) => payloadOf(index));
  await produce(
    topic,
    payloads.map((value) => ({ value })),
  );
  const decode = given.format.decoder();
  let lastFetched!: ArrayBufferLike;
  const watched: typeof decode = (source, start, end) => ((lastFetched = source.buffer), decode(source, start, end));
  const format = { ...given.format, decoder: () => Object.assign(watched, { copies: decode.copies }) };
  const kept: Buffer[] = [];
  await new LiveJob((env) =>
    env.fromSource(kafkaSource({ topic, format, bounded: true })).addSink((value) => void kept.push(value)),
  ).result;
  expect(kept).toHaveLength(payloads.length);
  expect(kept.findIndex((value, index) => !value.equals(payloads[index]!))).toBe(-1);
  expect(isInPool(lastFetched)).toBe(given.reused);
});
