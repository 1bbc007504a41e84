import { gunzipSync, gzipSync } from 'node:zlib';
import type { Codec } from './codec.js';

export function loadGzip(): Codec {
  return { compress: (records) => gzipSync(records), decompress };
}

function decompress(compressed: Buffer, limit: number): Buffer | undefined {
  try {
    return gunzipSync(compressed, { maxOutputLength: limit });
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ERR_BUFFER_TOO_LARGE') return undefined;
    throw error;
  }
}
