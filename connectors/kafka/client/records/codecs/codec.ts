export interface Codec {
  compress(records: Buffer): Buffer;
  /** Gives undefined if the result would be larger than `limit`, and never takes more memory. Throws for damage. */
  decompress(compressed: Buffer, limit: number): Buffer | undefined;
}
