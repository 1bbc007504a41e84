import { NOT_PLAIN, writeFourDigits, writeQuoted, writeWhole } from '../../../src/values/bytes/json-bytes.js';
import { Scratch } from '../../../src/values/bytes/scratch.js';
import { generate } from '../../../src/values/generated-code.js';
import { PerShape, shapeOf } from '../../../src/values/shapes.js';

const COMMA = 0x2c;
const MINUS = 0x2d;
const POINT = 0x2e;
const ZERO = 0x30;
const COLON = 0x3a;

/** Longer records are left to `JSON.stringify`, which copies long text faster. */
const MAX_RECORD_BYTES = 1024;
/** Extra space after the limit for one scalar and the closing brackets, so that writing them needs no bounds check. */
const SPARE_BYTES = 128;
const MAX_DEPTH = 16;

const GAVE_UP = -1;

type ShapeWriter = (writer: ByteWriter, value: object, at: number, depth: number) => number;

/**
 * A generated writer for each list of field names. It writes a field's name and punctuation as a few constant 32-bit
 * words. The last word may reach past the name, where later bytes overwrite it or SPARE_BYTES leaves room for it.
 */
const shapeWriters = new PerShape((names) => {
  const fields = names.map((name) => {
    const label = Buffer.from(`,${JSON.stringify(name)}:`);
    const padded = Buffer.concat([label], Math.ceil(label.length / 4) * 4);
    const words = Array.from(
      { length: padded.length / 4 },
      (_, word) => `view.setInt32(at + ${4 * word}, ${padded.readInt32LE(4 * word)}, true);`,
    );
    return `if ((field = value[${JSON.stringify(name)}]) !== undefined) {
      if (at + ${label.length} > ${MAX_RECORD_BYTES}) return ${GAVE_UP};
      ${words.join(' ')}
      at += ${label.length};
      at = typeof field === 'number' ? writer.number(field, at)
        : typeof field === 'string' ? writer.string(field, at) : writer.value(field, at, depth);
      if (at === ${GAVE_UP}) return at;
    }`;
  });
  // Each field is written with a comma before it. The opening brace then overwrites the first comma.
  const body = `if (value.toJSON !== undefined) return ${GAVE_UP};
    const { view } = writer, start = at;
    let field;
    ${fields.join('\n')}
    if (at === start) at++;
    view.setUint8(start, 0x7b);
    view.setUint8(at, 0x7d);
    return at + 1;`;
  return generate<ShapeWriter>(['writer', 'value', 'at', 'depth'], body);
});

/**
 * Writes small plain records as JSON straight to bytes, which saves building a string and then encoding it. The bytes
 * are the UTF-8 of what `JSON.stringify` returns.
 */
export class ByteWriter {
  private readonly scratch = new Scratch(MAX_RECORD_BYTES + SPARE_BYTES);
  private readonly bytes = this.scratch.bytes;
  private readonly view = this.scratch.view;

  /** The result is valid until the next call. It is undefined for a value that is long, deep, or not plain data. */
  write(value: unknown): Uint8Array | undefined {
    const end = this.value(value, 0, 0);
    return end === GAVE_UP ? undefined : this.scratch.start(end);
  }

  /** This method and those below write at position `at`, and return the position after the value, or GAVE_UP. */
  private value(value: unknown, at: number, depth: number): number {
    if (at > MAX_RECORD_BYTES) return GAVE_UP;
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
    if (at + text.length > MAX_RECORD_BYTES) return GAVE_UP;
    const end = writeQuoted(this.bytes, this.view, at, text);
    return end === NOT_PLAIN ? this.unusualString(text, at) : end;
  }

  private unusualString(text: string, at: number): number {
    const literal = JSON.stringify(text);
    if (at + 3 * literal.length > MAX_RECORD_BYTES) return GAVE_UP;
    return at + this.bytes.write(literal, at);
  }

  private number(value: number, at: number): number {
    const whole = value >= 0 && value <= Number.MAX_SAFE_INTEGER && Math.floor(value) === value;
    return whole ? writeWhole(this.view, at, value) : this.otherNumber(value, at);
  }

  private otherNumber(value: number, at: number): number {
    const size = Math.abs(value);
    if (!(size <= Number.MAX_SAFE_INTEGER)) return GAVE_UP;
    const whole = Math.floor(size);
    const scaled = Math.round(size * 1e4);
    // Fractions of up to four places are written here. No two decimals of up to 15 digits round to the same double, so
    // a decimal that rounds to this double is its shortest form, which is what String would give.
    if (whole !== size && (scaled >= 1e15 || scaled / 1e4 !== size)) return this.ascii(String(value), at);
    if (value < 0) this.bytes[at++] = MINUS;
    at = writeWhole(this.view, at, whole);
    if (whole === size) return at;
    this.bytes[at] = POINT;
    at = writeFourDigits(this.view, at + 1, (scaled - whole * 1e4) | 0);
    while (this.bytes[at - 1] === ZERO) at--;
    return at;
  }

  private ascii(text: string, at: number): number {
    const { bytes } = this;
    for (let index = 0; index < text.length; index++) bytes[at + index] = text.charCodeAt(index);
    return at + text.length;
  }
}
