import type { AnyKeyType } from '../keys/key-type.js';
import { NOT_PLAIN, writeQuoted, writeWhole } from '../values/bytes/json-bytes.js';
import { Scratch } from '../values/bytes/scratch.js';

/** The room for a key in the scratch buffer. A longer key takes the slow path through a string. */
const KEY_BYTES = 512;
/** Enough for any number, or for the quotes and spare bytes of a string. */
const MARGIN_BYTES = 32;

/** The prefix of all of an operator's fields and sorted-set members. Quoting ensures that no prefix starts another. */
export function operatorPrefix(operatorId: string): string {
  return JSON.stringify(operatorId);
}

/**
 * Builds the name of the field in which an operator stores a key: the operator's prefix, followed by the key as text.
 */
export class KeyFields {
  readonly prefix: string;
  private readonly scratch: Scratch;
  private readonly start: number;

  constructor(
    operatorId: string,
    private readonly type: AnyKeyType,
  ) {
    this.prefix = operatorPrefix(operatorId);
    this.scratch = new Scratch(Buffer.byteLength(this.prefix) + KEY_BYTES);
    this.start = this.scratch.bytes.write(this.prefix);
  }

  text(key: unknown): string {
    return this.prefix + this.type.text(key);
  }

  /** Like `text`, but writes common kinds of key directly as bytes. The result is valid only until the next call. */
  briefly(key: unknown): Uint8Array | string {
    const end = this.write(key, this.start);
    return end === NOT_PLAIN ? this.text(key) : this.scratch.start(end);
  }

  /**
   * Writes a plain string, a positive integer or a tuple of those as JSON, which is what every key type's `text` gives
   * for them. Returns the position after the key, or NOT_PLAIN for any other key.
   */
  private write(key: unknown, at: number): number {
    const { bytes, view } = this.scratch;
    if (at + MARGIN_BYTES + (typeof key === 'string' ? key.length : 0) > bytes.length) return NOT_PLAIN;
    if (typeof key === 'string') return writeQuoted(bytes, view, at, key);
    if (typeof key === 'number') return Number.isSafeInteger(key) && key > 0 ? writeWhole(view, at, key) : NOT_PLAIN;
    if (!Array.isArray(key) || key.length === 0) return NOT_PLAIN;
    for (let i = 0; i < key.length; i++) {
      bytes[at] = i === 0 ? 0x5b : 0x2c;
      at = this.write(key[i], at + 1);
      if (at === NOT_PLAIN || at + MARGIN_BYTES > bytes.length) return NOT_PLAIN;
    }
    bytes[at] = 0x5d;
    return at + 1;
  }
}
