import type { OnReadOpts } from 'node:net';
import { borrowBuffer } from '../../../../src/values/bytes/buffer-pool.js';

const SIZE_BYTES = 4;
const HEAD_BYTES = 8 << 10;
/**
 * The largest reply that is accepted. It is well above any batch that a broker accepts, and below the size that the
 * first four bytes of an HTTP, TLS or Redis answer would be read as.
 */
const MAX_FRAME_BYTES = 256 << 20;

/**
 * Returns a socket's `onread` option, which reads each reply straight into a buffer of the reply's size. Collecting
 * Node's usual chunks and joining them would allocate every fetched byte twice and copy it once. Only one request may
 * be in flight on the socket.
 */
export function frameReader(onFrame: (frame: Buffer) => void, onInvalidFrame: () => void): OnReadOpts {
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
          onInvalidFrame();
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
