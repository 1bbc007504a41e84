import { InputFile } from './input-file.js';
import { type Chunks, isPacked, MAGIC_BYTES, type Packing, unpacked } from './unpack.js';

/**
 * The bytes that a file source reads, and that its positions count. They are the input's own bytes, or the result of
 * decompressing gzip and converting a legacy encoding.
 */
export interface Content {
  /** The name of the input in messages. */
  readonly path: string;
  /**
   * Whether the content arrives over time, as standard input does. Records are then emitted without waiting for more.
   */
  readonly live: boolean;
  /** If opening the input again gives the same stamp, its content is unchanged. Null if that cannot be promised. */
  readonly stamp: string | null;
  /** The content from `offset` on. `signal` cancels a wait for live content. */
  chunks(offset: number, signal: AbortSignal): Chunks;
  /**
   * The content from its start, for detecting the format. The generator returns false if it stopped early because live
   * content was slow to arrive.
   */
  opening(signal: AbortSignal): AsyncGenerator<Buffer, boolean | void>;
  /** For live content: waits until `opening` has more to give than it gave last time, or the content has ended. */
  extendOpening?(signal: AbortSignal): Promise<void>;
  /** The fraction that has been read, from 0 to 1. Undefined if the size is unknown. */
  shareRead(): number | undefined;
  /** Promises that nothing before `offset` will be asked for again, so that it need not be kept in memory. */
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
      // The same file gives different content under another encoding, so the encoding is part of the stamp.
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
