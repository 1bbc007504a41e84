import { expect, it } from 'vitest';
import { frameReader } from '../../../../../connectors/kafka/client/protocol/frame-reader.js';

/** Plays the socket's part, in reads of at most `step` bytes. */
function feed(replies: readonly Buffer[], step: number): (Buffer | 'nonsense')[] {
  const seen: (Buffer | 'nonsense')[] = [];
  const { buffer, callback } = frameReader(
    (frame) => seen.push(frame),
    () => seen.push('nonsense'),
  );
  for (const reply of replies) {
    for (let at = 0; at < reply.length;) {
      const target = (buffer as () => Buffer)();
      const count = reply.copy(target, 0, at, at + step);
      at += count;
      if (!callback(count, target)) return seen;
    }
  }
  return seen;
}

function frameOf(size: number): Buffer {
  const frame = Buffer.alloc(4 + size, `${size} bytes`);
  frame.writeInt32BE(size);
  return frame;
}

it.each([1, 3, 5000, 100_000])('puts replies together from reads of up to %i bytes', (step) => {
  const replies = [4, 20_000, 8188, 8189, 10].map(frameOf);
  expect(feed(replies, step).map(String)).toEqual(replies.map(String));
});

it.each(['HTTP/1.1 400 Bad Request', '-ERR unknown command', '\x15\x03\x03\x00\x02', '\0\0\0\0'])(
  'stops at once on %j',
  (answer) => expect(feed([Buffer.from(answer)], 100)).toEqual(['nonsense']),
);
