import { createHash, randomBytes } from 'node:crypto';
import { type FileHandle, open, rename, rm } from 'node:fs/promises';
import { KeyshedError, messageOf } from '../../base/errors.js';
import { checkFormat, deserialize, serialize } from '../../values/serialization.js';
import type { ImageHeader, ImagePart, JobImage } from './image.js';

/*
 * A savepoint is the line `keyshed savepoint <format>` followed by frames:
 * [length: 4 bytes][digest: 8 bytes][serialized value].
 *
 * The values are the image's header, then its parts, and finally null. Each digest covers its value and the previous
 * digest, so a frame that is damaged, missing or out of order is detected before it is used.
 */
const FORMAT = 1;
const MAGIC = 'keyshed savepoint ';
const DIGEST_BYTES = 8;

function digestOf(before: Buffer, bytes: Buffer): Buffer {
  return createHash('sha256').update(before).update(bytes).digest().subarray(0, DIGEST_BYTES);
}

/**
 * Writes an image to a file that only its owner can read, and returns the file's size in bytes. The file appears under
 * `path` only when it is complete.
 */
export async function writeSavepoint(path: string, takeImage: () => Promise<JobImage>): Promise<number> {
  const unwritable = (error: unknown): never => {
    throw new KeyshedError('INVALID_ARGUMENT', `The savepoint cannot be written to ${path}: ${messageOf(error)}`);
  };
  const draft = `${path}.${randomBytes(4).toString('hex')}.part`;
  const file = await open(draft, 'wx', 0o600).catch(unwritable);
  try {
    let digest: Buffer = Buffer.alloc(0);
    const write = async (value: unknown): Promise<void> => {
      const bytes = serialize(value);
      const length = Buffer.alloc(4);
      length.writeUInt32BE(bytes.length);
      await file.writeFile(Buffer.concat([length, (digest = digestOf(digest, bytes)), bytes])).catch(unwritable);
    };
    await file.writeFile(`${MAGIC}${FORMAT}\n`).catch(unwritable);
    const { header, parts } = await takeImage();
    await write(header);
    for await (const part of parts) await write(part);
    await write(null);
    await file.sync().catch(unwritable);
    await rename(draft, path).catch(unwritable);
    return (await file.stat()).size;
  } finally {
    await file.close();
    await rm(draft, { force: true });
  }
}

/** Opens a savepoint for as long as `use` runs. */
export async function withSavepoint<R>(path: string, use: (image: JobImage) => Promise<R>): Promise<R> {
  const file = await open(path).catch((error: unknown) => {
    throw new KeyshedError('FILE_UNREADABLE', `Cannot read the savepoint ${path}: ${messageOf(error)}`);
  });
  try {
    const values = valuesOf(file, path);
    const header = (await values.next()).value as ImageHeader;
    return await use({ header, parts: values as AsyncIterable<ImagePart> });
  } finally {
    await file.close();
  }
}

async function* valuesOf(file: FileHandle, path: string): AsyncGenerator<unknown, void> {
  const stats = await file.stat();
  const read = async (at: number, length: number): Promise<Buffer> => {
    const bytes = Buffer.alloc(stats.isFile() ? Math.max(0, Math.min(length, stats.size - at)) : 0);
    for (let done = 0, got = 1; done < bytes.length && got > 0; done += got) {
      got = (await file.read(bytes, done, bytes.length - done, at + done)).bytesRead;
    }
    return bytes;
  };
  const [line, format] = new RegExp(`^${MAGIC}(\\d+)\n`).exec((await read(0, 32)).toString('latin1')) ?? [];
  if (!line)
    throw new KeyshedError(
      'FILE_UNREADABLE',
      `${path} is not a savepoint, or was changed on its way, as by a text transfer.`,
    );
  checkFormat(Number(format), FORMAT, `The savepoint ${path}`);

  let digest: Buffer = Buffer.alloc(0);
  for (let at = line.length; ;) {
    const head = await read(at, 4 + DIGEST_BYTES);
    const bytes = await read(at + head.length, head.length < 4 ? 0 : head.readUInt32BE());
    if (!(digest = digestOf(digest, bytes)).equals(head.subarray(4))) {
      throw new KeyshedError(
        'CORRUPT_DATA',
        `The savepoint ${path} is damaged or cut short after byte ${at}. Copy it again.`,
      );
    }
    const value = deserialize(bytes, `The savepoint ${path}`);
    if (value === null) return;
    yield value;
    at += head.length + bytes.length;
  }
}
