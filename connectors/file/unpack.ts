import { isAscii, isUtf8 } from 'node:buffer';
import { createRequire } from 'node:module';
import { pipeline } from 'node:stream/promises';
import { createGunzip } from 'node:zlib';
import type Iconv from 'iconv-lite';
import { KeyshedError, messageOf } from '../../src/base/errors.js';
import { detectEncoding, INVALID_UTF8 } from './encodings.js';
import { unreadable } from './input-file.js';

export type Chunks = AsyncGenerator<Buffer, void>;

/** What is needed to decompress an input and convert its encoding. */
export interface Packing {
  /** The name of the input in messages. */
  readonly path: string;
  readonly encoding: string | undefined;
  readonly warn: (message: string) => void;
}

export const MAGIC_BYTES = 4;
/**
 * Limits against gzip bombs. Real data expands 3 to 50 times, while gzip allows about 1,030. An input may expand by
 * MAX_EXPANSION times, or by any ratio up to ANY_EXPANSION_BYTES.
 */
const MAX_EXPANSION = 250;
const ANY_EXPANSION_BYTES = 256 * 1024 * 1024;
const UTF8 = /^utf-?8$/i;

/** iconv-lite is loaded only when a job names a legacy encoding. */
const iconv = (): typeof Iconv => createRequire(import.meta.url)('iconv-lite') as typeof Iconv;

export function isEncoding(name: unknown): boolean {
  return typeof name === 'string' && (UTF8.test(name) || (!/hex|base64/i.test(name) && iconv().encodingExists(name)));
}

/** Whether `unpacked` would change a file that begins with these bytes. */
export function isPacked(magic: Buffer, encoding: string | undefined): boolean {
  return isGzip(magic) || needsConverting(magic, encoding);
}

/** Decompresses gzip, and converts a legacy encoding to UTF-8. Both must start at the beginning of the input. */
export async function* unpacked(raw: Chunks, packing: Packing): Chunks {
  const outer = await peek(raw);
  const { magic, chunks } = isGzip(outer.magic) ? await peek(gunzipped(outer.chunks, packing.path)) : outer;
  yield* needsConverting(magic, packing.encoding) ? converted(chunks, packing) : chunks;
}

function isGzip(magic: Buffer): boolean {
  return magic[0] === 0x1f && magic[1] === 0x8b;
}

/**
 * A byte-order mark of UTF-8 or UTF-16 overrides the option. That of UTF-32LE only starts like UTF-16's, and does not.
 */
function needsConverting(magic: Buffer, encoding: string | undefined): boolean {
  if (encoding === undefined || UTF8.test(encoding)) return false;
  return detectEncoding(magic).textOffset === 0 || magic.toString('hex').startsWith('fffe0000');
}

/**
 * Returns the first MAGIC_BYTES bytes, and all the chunks including those bytes. It stops early at a line break,
 * because more input may not arrive for a long time.
 */
export async function peek(source: Chunks): Promise<{ magic: Buffer; chunks: Chunks }> {
  let head: Buffer = Buffer.alloc(0);
  while (head.length < MAGIC_BYTES && !head.includes('\n')) {
    const next = await source.next();
    if (next.done) break;
    head = head.length === 0 ? next.value : Buffer.concat([head, next.value]);
  }
  async function* chunks(): Chunks {
    try {
      if (head.length > 0) yield head;
      yield* source;
    } finally {
      await source.return();
    }
  }
  return { magic: head.subarray(0, MAGIC_BYTES), chunks: chunks() };
}

async function* gunzipped(packed: Chunks, path: string): Chunks {
  const gunzip = createGunzip({ chunkSize: 256 * 1024 });
  // An error in reading or in decompressing destroys `gunzip`, so the loop below throws it.
  pipeline(packed, gunzip).catch(() => undefined);
  let length = 0;
  try {
    for await (const chunk of gunzip as AsyncIterable<Buffer>) {
      length += chunk.length;
      if (length > ANY_EXPANSION_BYTES && length > gunzip.bytesWritten * MAX_EXPANSION) {
        const limit = `it expands to over ${MAX_EXPANSION} times its size, the limit beyond ${ANY_EXPANSION_BYTES / 2 ** 20} MiB`;
        throw unreadable(path, `${limit}; if that is right, decompress it first`);
      }
      yield chunk;
    }
  } catch (error) {
    if (error instanceof KeyshedError) throw error;
    throw unreadable(path, `its gzip data is damaged or cut short (${messageOf(error)})`, error);
  }
}

async function* converted(chunks: Chunks, { path, encoding, warn }: Packing): Chunks {
  const decoder = iconv().getDecoder(encoding as Iconv.Encoding);
  let onlyAscii = true;
  for await (const chunk of chunks) {
    if (onlyAscii && !isAscii(chunk)) {
      onlyAscii = false;
      const lines = chunk.subarray(0, chunk.lastIndexOf('\n') + 1 || undefined);
      if (!isAscii(lines) && isUtf8(lines))
        warn(`${path} looks like UTF-8, but is read as ${encoding}, as the option says. That may garble its letters.`);
    }
    yield withDamageMarked(decoder.write(chunk));
  }
  yield withDamageMarked(decoder.end() ?? '');
}

/**
 * The decoder puts U+FFFD for bytes that are invalid in the encoding. This turns each into invalid UTF-8, so that the
 * record which contains it is reported as bad.
 */
function withDamageMarked(text: string): Buffer {
  const parts = text.split('\uFFFD').map((part) => Buffer.from(part));
  return parts.length === 1 ? parts[0]! : Buffer.concat(parts.flatMap((part) => [INVALID_UTF8, part]).slice(1));
}
