import type { OnReadOpts } from 'node:net';
import { borrowBuffer } from '../../../../src/values/bytes/buffer-pool.js';

const SIZE_BYTES = 4;
const HEAD_BYTES = 8 << 10;
/** Well above any batch that a broker takes, and below what the first bytes of HTTP, TLS or Redis would claim. */
const MAX_FRAME_BYTES = 256 << 20;

/**
 * Has a socket read each reply straight into a buffer of the reply's size. Collecting Node's usual chunks and joining
 * them would allocate every fetched byte twice and copy it once. Only one request may be in flight.
 */
export function frameReader(onFrame: (frame: Buffer) => void, onNonsense: () => void): OnReadOpts {
  const head = Buffer.allocUnsafeSlow(HEAD_BYTES);
  let frame: Buffer | undefined;
  let filled = 0;
  return {
    buffer: () => (frame ?? head).subarray(filled),
    callback(count) {
      filled += count;
      if (frame === undefined && filled >= SIZE_BYTES) {
        const size = SIZE_BYTES + head.readUInt32BE(0);
        if (size < Math.max(filled, 2 * SIZE_BYTES) || size > MAX_FRAME_BYTES) {
          filled = 0;
          onNonsense();
          return false;
        }
        frame = borrowBuffer(size);
        head.copy(frame, 0, 0, filled);
      }
      if (filled === frame?.length) {
        const whole = frame;
        frame = undefined;
        filled = 0;
        onFrame(whole);
      }
      return true;
    },
  };
}
