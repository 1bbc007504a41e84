import { InputFile } from './input-file.js';
import { type Chunks, isPacked, MAGIC_BYTES, type Packing, unpacked } from './unpack.js';

/** The bytes that positions count: a file's own, or what is left once gzip and a code page are undone. */
export interface Content {
  /** How messages refer to it. */
  readonly path: string;
  /** Whether it arrives over time, so that what has come must not wait for more. */
  readonly live: boolean;
  /** If a later open gives the same stamp, the content is the same. Null where that cannot be promised. */
  readonly stamp: string | null;
  /** `signal` ends a wait for live content. */
  chunks(offset: number, signal: AbortSignal): Chunks;
  /** The chunks from the start, for a first look. They return false if they ended because live content was slow. */
  opening(signal: AbortSignal): AsyncGenerator<Buffer, boolean | void>;
  /** From 0 to 1, if the size is known. */
  shareRead(): number | undefined;
  /** Nothing before the offset will be asked for again. */
  release(offset: number): void;
  close(): Promise<void> | void;
}

export async function openFile(packing: Packing): Promise<Content> {
  const file = await InputFile.open(packing.path);
  try {
    const packed = isPacked(await file.read(0, MAGIC_BYTES), packing.encoding);
    const chunks = (offset: number): Chunks =>
      packed ? after(offset, unpacked(file.chunks(0), packing)) : file.chunks(offset);
    return {
      path: file.path,
      live: false,
      // Another encoding makes other content of the same file.
      stamp: packed && file.stamp !== null ? `${file.stamp}:${packing.encoding}` : file.stamp,
      chunks,
      opening: () => chunks(0),
      shareRead: () => file.handedOut / file.size,
      release(): void {},
      close: () => file.close(),
    };
  } catch (error) {
    await file.close();
    throw error;
  }
}

/** The chunks without their first `offset` bytes. */
export async function* after(offset: number, chunks: AsyncIterable<Buffer>): Chunks {
  for await (const chunk of chunks) {
    if (offset < chunk.length) yield chunk.subarray(Math.max(0, offset));
    offset -= chunk.length;
  }
}
