import type { AnyKeyType } from '../keys/key-type.js';
import { NOT_PLAIN, writeQuoted, writeWhole } from '../values/bytes/json-bytes.js';
import { Scratch } from '../values/bytes/scratch.js';

const ROOM = 512;
/** More than a number, or the quotes and spare bytes of a string. */
const MARGIN = 32;

/** Starts an operator's fields and members. Quoting keeps one id from being the start of another. */
export function operatorPrefix(operatorId: string): string {
  return JSON.stringify(operatorId);
}

/** Names the field of each key of one operator: the operator's prefix, then the key's text. */
export class KeyFields {
  readonly prefix: string;
  private readonly scratch: Scratch;
  private readonly start: number;

  constructor(
    operatorId: string,
    private readonly type: AnyKeyType,
  ) {
    this.prefix = operatorPrefix(operatorId);
    this.scratch = new Scratch(Buffer.byteLength(this.prefix) + ROOM);
    this.start = this.scratch.bytes.write(this.prefix);
  }

  text(key: unknown): string {
    return this.prefix + this.type.text(key);
  }

  /** The same, but for common keys with no string made on the way. Valid until the next call. */
  briefly(key: unknown): Uint8Array | string {
    const end = this.write(key, this.start);
    return end === NOT_PLAIN ? this.text(key) : this.scratch.start(end);
  }

  /** Every type spells plain strings, positive integers and tuples of those as JSON does. */
  private write(key: unknown, at: number): number {
    const { bytes, view } = this.scratch;
    if (at + MARGIN + (typeof key === 'string' ? key.length : 0) > bytes.length) return NOT_PLAIN;
    if (typeof key === 'string') return writeQuoted(bytes, view, at, key);
    if (typeof key === 'number') return Number.isSafeInteger(key) && key > 0 ? writeWhole(view, at, key) : NOT_PLAIN;
    if (!Array.isArray(key) || key.length === 0) return NOT_PLAIN;
    for (let i = 0; i < key.length; i++) {
      bytes[at] = i === 0 ? 0x5b : 0x2c;
      at = this.write(key[i], at + 1);
      if (at === NOT_PLAIN || at + MARGIN > bytes.length) return NOT_PLAIN;
    }
    bytes[at] = 0x5d;
    return at + 1;
  }
}
