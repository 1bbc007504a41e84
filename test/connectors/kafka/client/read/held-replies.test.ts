import { expect, it } from 'vitest';
import { HeldReplies } from '../../../../../connectors/kafka/client/read/held-replies.js';
import { FetchedBatches } from '../../../../../connectors/kafka/client/records/fetched-batches.js';
import { referenceBatch } from '../records/reference-batch.js';

it('copies what slow readers hold out of old replies, and leaves recent ones uncopied', () => {
  const batch = referenceBatch([{ key: null, value: 'kept', timestamp: 0, headers: [] }]);
  const held = new HeldReplies();
  const parts = Array.from({ length: 20 }, () => {
    const reply = Buffer.alloc(4 << 20);
    const part = new FetchedBatches({ topic: 't', partition: 0 }, 0, reply.subarray(0, batch.copy(reply)), []);
    held.add(reply.length, [part]);
    return part;
  });

  const buffers = parts.map((part) => part.take().bytes);
  expect(buffers.every((bytes) => bytes.equals(batch))).toBe(true);
  expect(buffers.reduce((sum, bytes) => sum + bytes.buffer.byteLength, 0)).toBeLessThan(17 << 20);
  expect(buffers.at(-1)?.buffer.byteLength).toBe(4 << 20);
});
