import v8 from 'node:v8';
import { KeyshedError } from '../../base/errors.js';
import { Scratch } from '../bytes/scratch.js';
import { writeAscii } from '../bytes/text-bytes.js';
import { MAX_DEPTH, tooDeep } from '../copy-value.js';
import { generate } from '../generated-code.js';
import { PerShape, type Shape, shapeOf } from '../shapes.js';
import * as TAG from './tags.js';

const TYPED_ARRAYS = new Set<unknown>(
  [Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array]
    .map((type): unknown => type.prototype)
    .concat(Float32Array.prototype, Float64Array.prototype, BigInt64Array.prototype, BigUint64Array.prototype),
);

/** The most that a tag takes together with a number or a count. */
const HEAD_BYTES = 9;
const SHAPES_IN_A_MESSAGE = 256;
const FIRST_BYTES = 256;
/** A buffer that one large value has grown beyond this is not kept. */
const KEPT_BYTES = 4 * 1024 * 1024;

class Refusal {
  path = '';
  constructor(readonly what: string) {}
}

const fieldWriters = new PerShape((names) => {
  const steps = names
    .map((name) => JSON.stringify(name))
    .map(
      (name) => `if (typeof (field = fields[${name}]) === 'number') writer.number(field);
      else if (typeof field === 'string') writer.text(field);
      else writer.field(${name}, field, depth);`,
    );
  return generate<(writer: CompactWriter, fields: object, depth: number) => void>(
    ['writer', 'fields', 'depth'],
    `let field;\n${steps.join('\n')}`,
  );
});

/** Writes values one after another, and refuses any that would not come back as it went in. */
export class CompactWriter {
  length = 0;
  private scratch = new Scratch(FIRST_BYTES);
  private bytes = this.scratch.bytes;
  private view = this.scratch.view;
  /** Those spelled out in this message, and where. */
  private readonly shapes: Shape[] = [];
  private readonly shapesAt: number[] = [];
  private shapeCount = 0;

  /** Starts a message with this byte. */
  reset(first: number): void {
    if (this.bytes.length > KEPT_BYTES) this.use(new Scratch(FIRST_BYTES));
    this.shapeCount = 0;
    this.bytes[0] = first;
    this.length = 1;
  }

  /** Takes back all that was added since the message had this length. */
  cutBack(length: number): void {
    this.length = length;
    while (this.shapeCount > 0 && this.shapesAt[this.shapeCount - 1]! >= length) this.shapeCount--;
  }

  /** Valid until the next call of any method. */
  written(): Uint8Array {
    return this.scratch.start(this.length);
  }

  /** After an error the message is of no use until it is cut back or reset. */
  add(value: unknown): void {
    try {
      this.value(value, 0);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      throw new KeyshedError(
        'UNSUPPORTED_VALUE',
        `${error.path ? `The value at ${error.path}` : 'A value'} is ${error.what}, which cannot be stored or cross an ` +
          'exchange. Use numbers, bigints, strings, booleans, null, undefined, Date, Buffer, typed arrays, arrays, ' +
          'plain objects, Map and Set, or declare a class with returns(Types.CLASS(…)).',
      );
    }
  }

  /** Makes the whole message an array of all that is added, whose count `endArray` fills in. */
  beginArray(): void {
    this.head(TAG.ARRAY, TAG.LONG_COUNT);
  }

  endArray(count: number): Uint8Array {
    this.view.setUint32(3, count, true);
    return this.written();
  }

  private value(value: unknown, depth: number): void {
    if (this.length + HEAD_BYTES > this.bytes.length) this.grow(HEAD_BYTES);
    if (typeof value === 'number') this.number(value);
    else if (typeof value === 'string') this.text(value);
    else if (typeof value === 'boolean') this.bytes[this.length++] = value ? TAG.TRUE : TAG.FALSE;
    else if (value === null) this.bytes[this.length++] = TAG.NULL;
    else if (typeof value === 'object') this.object(value, depth + 1);
    else if (value === undefined) this.bytes[this.length++] = TAG.UNDEFINED;
    else if (typeof value === 'bigint') this.wrapped(TAG.BIGINT, String(value));
    else throw new Refusal(`a ${typeof value}`);
  }

  private number(value: number): void {
    const at = this.length;
    if (at + HEAD_BYTES > this.bytes.length) this.grow(HEAD_BYTES);
    if ((value | 0) !== value || (value === 0 && 1 / value < 0)) {
      this.bytes[at] = TAG.DOUBLE;
      this.view.setFloat64(at + 1, value, true);
      this.length = at + 9;
    } else if (value >= 0 && value < TAG.SMALL) {
      this.bytes[this.length++] = TAG.SMALL + value;
    } else {
      this.bytes[at] = TAG.INT;
      this.view.setInt32(at + 1, value, true);
      this.length = at + 5;
    }
  }

  private text(text: string): void {
    const start = this.length;
    if (start + HEAD_BYTES + text.length + 4 > this.bytes.length) this.grow(HEAD_BYTES + text.length + 4);
    this.head(TAG.ASCII, text.length);
    if (writeAscii(this.bytes, this.length, text)) return void (this.length += text.length);
    this.length = start;
    if (text.isWellFormed()) this.blob(TAG.UTF8, Buffer.from(text));
    else this.blob(TAG.UTF16, Buffer.from(text, 'utf16le'));
  }

  private object(value: object, depth: number): void {
    // State and exchanges wrap a value in a few arrays of their own.
    if (depth > MAX_DEPTH + 8) throw tooDeep();
    // Asking for the prototype costs as much as writing a field, so the commonest two kinds go without.
    if (Array.isArray(value) && value.constructor === Array) return this.items(TAG.ARRAY, value, depth);
    const shape = shapeOf(value);
    if (shape) return this.fields(value as Record<string, unknown>, shape, depth);
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype === Object.prototype) this.fields(value as Record<string, unknown>, undefined, depth);
    else if (prototype === Array.prototype) this.items(TAG.ARRAY, value as unknown[], depth);
    else if (prototype === Map.prototype) this.items(TAG.MAP, pairsOf(value as Map<unknown, unknown>), depth);
    else if (prototype === Set.prototype) this.items(TAG.SET, [...(value as Set<unknown>)], depth);
    else if (prototype === Date.prototype) this.wrapped(TAG.DATE, (value as Date).getTime());
    else if (prototype === Buffer.prototype) this.blob(TAG.BUFFER, value as Buffer);
    else if (TYPED_ARRAYS.has(prototype)) this.blob(TAG.TYPED_ARRAY, v8.serialize(value));
    else if (prototype === null) throw new Refusal('an object with no prototype');
    else throw new Refusal(`an instance of ${value.constructor?.name}`);
  }

  private fields(fields: Record<string, unknown>, shape: Shape | undefined, depth: number): void {
    const shaped = shape !== undefined && this.announce(shape);
    const write = shaped && fieldWriters.for(shape);
    if (write) return write(this, fields, depth);
    if (!shaped) this.head(TAG.DICTIONARY, 2 * Object.keys(fields).length);
    for (const name in fields) {
      if (!Object.prototype.hasOwnProperty.call(fields, name)) continue;
      if (!shaped) this.text(name);
      this.field(name, fields[name], depth);
    }
  }

  private field(name: string, value: unknown, depth: number): void {
    try {
      this.value(value, depth);
    } catch (error) {
      if (error instanceof Refusal) error.path = error.path ? `${name}.${error.path}` : name;
      throw error;
    }
  }

  /** False if the object must spell its names out itself. */
  private announce(shape: Shape): boolean {
    const { shapes, shapeCount } = this;
    let number = 0;
    while (number < shapeCount && shapes[number] !== shape) number++;
    if (number === SHAPES_IN_A_MESSAGE) return false;
    if (number < shapeCount) {
      this.bytes[this.length++] = TAG.OBJECT;
      this.bytes[this.length++] = number;
    } else {
      shapes[number] = shape;
      this.shapesAt[this.shapeCount++] = this.length;
      this.blob(TAG.NEW_SHAPE, shape.spelling);
    }
    return true;
  }

  private items(tag: number, items: readonly unknown[], depth: number): void {
    this.head(tag, items.length);
    for (let i = 0; i < items.length; i++) {
      const item = items[i];
      this.value(item, depth);
      if (item === undefined && !(i in items)) this.bytes[this.length - 1] = TAG.HOLE;
    }
  }

  private wrapped(tag: number, value: string | number): void {
    this.bytes[this.length++] = tag;
    this.value(value, 0);
  }

  private blob(tag: number, blob: Buffer): void {
    if (this.length + HEAD_BYTES + blob.length > this.bytes.length) this.grow(HEAD_BYTES + blob.length);
    this.head(tag, blob.length);
    this.bytes.set(blob, this.length);
    this.length += blob.length;
  }

  private head(tag: number, count: number): void {
    const at = this.length;
    this.bytes[at] = tag;
    this.bytes[at + 1] = Math.min(count, TAG.LONG_COUNT);
    this.length = at + 2;
    if (count < TAG.LONG_COUNT) return;
    this.view.setUint32(at + 2, count, true);
    this.length = at + 6;
  }

  private grow(more: number): void {
    const larger = new Scratch(Math.max(this.length + more + FIRST_BYTES, this.bytes.length * 2));
    this.bytes.copy(larger.bytes, 0, 0, this.length);
    this.use(larger);
  }

  private use(scratch: Scratch): void {
    this.scratch = scratch;
    this.bytes = scratch.bytes;
    this.view = scratch.view;
  }
}

function pairsOf(map: ReadonlyMap<unknown, unknown>): unknown[] {
  const items: unknown[] = [];
  for (const [key, value] of map) items.push(key, value);
  return items;
}
