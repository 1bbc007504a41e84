import { generate } from '../../src/base/generated-code.js';
import { PerShape, shapeOf } from '../../src/base/shapes.js';
import { writeAscii } from '../../src/base/text-bytes.js';
import { specialBytesIn } from './json-scalars.js';

const QUOTE = 0x22;
const COMMA = 0x2c;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const COLON = 0x3a;
const BACKSLASH = 0x5c;

const SLAB_BYTES = 64 * 1024;
/** Longer records are left to `JSON.stringify`, which copies long text faster. */
const MAX_RECORD_BYTES = 1024;
/** Room past the limit for one number or word and the closing brackets, so that those need no check. */
const SPARE_BYTES = 128;
const MAX_DEPTH = 16;

const GAVE_UP = -1;
/** Text of this length is copied by Node and then checked, four bytes at a time. */
const LONG_TEXT = 48;

type ShapeWriter = (writer: ByteWriter, value: object, at: number, depth: number) => number;

/** Each writes a field's name and punctuation as a few constant words. A word may reach past them, into the spare bytes. */
const shapeWriters = new PerShape((names) => {
  const fields = names.map((name) => {
    const label = Buffer.from(`,${JSON.stringify(name)}:`);
    const padded = Buffer.concat([label], Math.ceil(label.length / 4) * 4);
    const words = Array.from(
      { length: padded.length / 4 },
      (_, word) => `view.setInt32(at + ${4 * word}, ${padded.readInt32LE(4 * word)}, true);`,
    );
    return `if ((field = value[${JSON.stringify(name)}]) !== undefined) {
      if (at + ${label.length} > limit) return ${GAVE_UP};
      ${words.join(' ')}
      at += ${label.length};
      at = typeof field === 'number' ? writer.number(field, at)
        : typeof field === 'string' ? writer.string(field, at) : writer.value(field, at, depth);
      if (at === ${GAVE_UP}) return at;
    }`;
  });
  // The first comma, if there is one, becomes the opening brace.
  const body = `if (value.toJSON !== undefined) return ${GAVE_UP};
    const { view, limit } = writer, start = at;
    let field;
    ${fields.join('\n')}
    if (at === start) at++;
    view.setUint8(start, 0x7b);
    view.setUint8(at, 0x7d);
    return at + 1;`;
  return generate<ShapeWriter>(['writer', 'value', 'at', 'depth'], body);
});

/**
 * Writes small plain records straight to bytes, which saves building a string and then encoding it. The bytes are
 * those of `JSON.stringify`. Results are views of a slab that is never written again, so they may be kept.
 */
export class ByteWriter {
  private slab = new ArrayBuffer(0);
  private bytes = Buffer.from(this.slab);
  private view = new DataView(this.slab);
  private used = 0;
  private limit = 0;

  /** Returns undefined for a value that is long, deep, or anything but plain data. */
  write(value: unknown): Uint8Array | undefined {
    if (this.used + MAX_RECORD_BYTES + SPARE_BYTES > this.bytes.length) {
      this.slab = new ArrayBuffer(SLAB_BYTES);
      this.bytes = Buffer.from(this.slab);
      this.view = new DataView(this.slab);
      this.used = 0;
    }
    const start = this.used;
    this.limit = start + MAX_RECORD_BYTES;
    const end = this.value(value, start, 0);
    if (end === GAVE_UP) return undefined;
    this.used = end;
    return new Uint8Array(this.slab, start, end - start);
  }

  /** Like the methods below, it writes at `at` and returns the position after, or GAVE_UP. */
  private value(value: unknown, at: number, depth: number): number {
    if (at > this.limit) return GAVE_UP;
    if (typeof value === 'string') return this.string(value, at);
    if (typeof value === 'number') return this.number(value, at);
    if (typeof value === 'boolean') return this.ascii(value ? 'true' : 'false', at);
    if (value === null) return this.ascii('null', at);
    if (typeof value !== 'object' || depth === MAX_DEPTH) return GAVE_UP;
    if (Array.isArray(value)) return 'toJSON' in value ? GAVE_UP : this.array(value, at, depth + 1);
    const shape = shapeOf(value);
    if (!shape) return GAVE_UP;
    const write = shapeWriters.for(shape);
    if (write) return write(this, value, at, depth + 1);
    return 'toJSON' in value ? GAVE_UP : this.object(value as Record<string, unknown>, at, depth + 1);
  }

  private array(values: unknown[], at: number, depth: number): number {
    const { bytes } = this;
    bytes[at++] = 0x5b;
    for (let index = 0; index < values.length; index++) {
      if (index > 0) bytes[at++] = COMMA;
      at = this.value(values[index], at, depth);
      if (at === GAVE_UP) return GAVE_UP;
    }
    bytes[at] = 0x5d;
    return at + 1;
  }

  private object(fields: Record<string, unknown>, at: number, depth: number): number {
    const { bytes } = this;
    bytes[at++] = 0x7b;
    const first = at;
    // for-in reads names and values from V8's cache for the hidden class, where Object.keys would make an array.
    for (const name in fields) {
      const field = fields[name];
      if (field === undefined) continue;
      if (at > first) bytes[at++] = COMMA;
      at = this.string(name, at);
      if (at === GAVE_UP) return GAVE_UP;
      bytes[at] = COLON;
      at = this.value(field, at + 1, depth);
      if (at === GAVE_UP) return GAVE_UP;
    }
    bytes[at] = 0x7d;
    return at + 1;
  }

  private string(text: string, at: number): number {
    const { bytes } = this;
    const { length } = text;
    if (at + length > this.limit) return GAVE_UP;
    bytes[at] = QUOTE;
    for (let index = length < LONG_TEXT ? 0 : this.plainStart(text, at + 1); index < length; index++) {
      const code = text.charCodeAt(index);
      if (code < 0x20 || code > 0x7f || code === QUOTE || code === BACKSLASH) return this.unusualString(text, at);
      bytes[at + 1 + index] = code;
    }
    bytes[at + 1 + length] = QUOTE;
    return at + 2 + length;
  }

  /** Writes the text, and gives how much of it is known to be right as it stands. */
  private plainStart(text: string, at: number): number {
    if (!writeAscii(this.bytes, at, text)) return 0;
    let index = 0;
    while (index + 4 <= text.length && specialBytesIn(this.view.getInt32(at + index, true)) === 0) index += 4;
    return index;
  }

  private unusualString(text: string, at: number): number {
    const literal = JSON.stringify(text);
    if (at + 3 * literal.length > this.limit) return GAVE_UP;
    return at + this.bytes.write(literal, at);
  }

  private number(value: number, at: number): number {
    const size = Math.abs(value);
    if (!(size <= Number.MAX_SAFE_INTEGER)) return GAVE_UP;
    const whole = Math.floor(size);
    const scaled = Math.round(size * 1e4);
    // No two decimals of up to 15 digits give the same double, so one that gives this double is its shortest form.
    if (whole !== size && (scaled >= 1e15 || scaled / 1e4 !== size)) return this.ascii(String(value), at);
    if (value < 0) this.bytes[at++] = MINUS;
    at = this.integer(whole, at);
    if (whole === size) return at;
    this.bytes[at] = POINT;
    at = this.digits((scaled - whole * 1e4) | 0, 4, at + 1);
    while (this.bytes[at - 1] === ZERO) at--;
    return at;
  }

  /** In halves that fit 32 bits, where dividing by ten is a multiplication. */
  private integer(value: number, at: number): number {
    if (value < 1e9) return this.digits(value | 0, countDigits(value | 0), at);
    const high = Math.floor(value / 1e9) | 0;
    return this.digits((value - high * 1e9) | 0, 9, this.digits(high, countDigits(high), at));
  }

  private digits(value: number, count: number, at: number): number {
    const { bytes } = this;
    for (let index = at + count - 1; index >= at; index--) {
      const rest = (value / 10) | 0;
      bytes[index] = ZERO + value - rest * 10;
      value = rest;
    }
    return at + count;
  }

  private ascii(text: string, at: number): number {
    const { bytes } = this;
    for (let index = 0; index < text.length; index++) bytes[at + index] = text.charCodeAt(index);
    return at + text.length;
  }
}

function countDigits(value: number): number {
  let count = 1;
  for (let power = 10; power <= value; power *= 10) count++;
  return count;
}
