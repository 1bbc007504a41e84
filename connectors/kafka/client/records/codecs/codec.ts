/** Compresses and decompresses the records of one batch. */
export interface Codec {
  compress(records: Buffer): Buffer;
  /** Returns undefined if the result would exceed `limit` bytes, and never allocates more. Throws for damaged input. */
  decompress(compressed: Buffer, limit: number): Buffer | undefined;
}
