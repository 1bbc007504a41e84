import v8 from 'node:v8';
import { KeyshedError } from '../../base/errors.js';
import { Mistake } from '../../base/mistakes.js';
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

/** The most bytes that a tag takes together with the number or count that follows it. */
const HEAD_BYTES = 9;
/** A shape's number must fit into one byte. */
const MAX_SHAPES_PER_MESSAGE = 256;
const INITIAL_BYTES = 256;
/** If a large value has grown the buffer beyond this size, the next message starts with a small buffer again. */
const MAX_KEPT_BYTES = 4 * 1024 * 1024;

/** Thrown inside the writer. Each enclosing field adds its name to `path`, and `add` turns it into a KeyshedError. */
class UnsupportedValue {
  path = '';
  constructor(readonly what: string) {}
}

const PROMISE = 'an instance of Promise';

/** protobufjs makes its message classes without a name, and keeps the name in `$type`. */
function classNameOf(value: object): string {
  const name: unknown = value.constructor?.name || (value as { $type?: { name?: unknown } }).$type?.name;
  return typeof name === 'string' && name !== '' ? name : 'an unnamed class';
}

/** Generated functions that write the field values of an object of one shape. */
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

/**
 * Encodes values into a message in the compact encoding (see tags.ts). It refuses any value that would be different
 * after decoding. One buffer is reused for message after message.
 */
export class CompactWriter {
  length = 0;
  private scratch = new Scratch(INITIAL_BYTES);
  private bytes = this.scratch.bytes;
  private view = this.scratch.view;
  /**
   * The shapes that this message has defined, and the position of each definition. Only the first `shapeCount` entries
   * are valid.
   */
  private readonly shapes: Shape[] = [];
  private readonly shapesAt: number[] = [];
  private shapeCount = 0;

  /** Starts a new message whose first byte is `first`. */
  reset(first: number): void {
    if (this.bytes.length > MAX_KEPT_BYTES) this.use(new Scratch(INITIAL_BYTES));
    this.shapeCount = 0;
    this.bytes[0] = first;
    this.length = 1;
  }

  /** Removes everything that was added since the message had this length, including definitions of shapes. */
  cutBack(length: number): void {
    this.length = length;
    while (this.shapeCount > 0 && this.shapesAt[this.shapeCount - 1]! >= length) this.shapeCount--;
  }

  /** Returns the message as a view of the writer's buffer. It is valid until the next call of any method. */
  written(): Uint8Array {
    return this.scratch.start(this.length);
  }

  /**
   * Appends a value. If this throws, the message holds part of the value, and the caller must call `cutBack` or
   * `reset`.
   */
  add(value: unknown): void {
    try {
      this.value(value, 0);
    } catch (error) {
      if (!(error instanceof UnsupportedValue)) throw error;
      const problem = `${error.path ? `The value at ${error.path}` : 'A value'} is ${error.what}, which cannot be stored or cross an exchange.`;
      if (error.what === PROMISE)
        throw new Mistake(`${problem} Wait for it with AsyncDataStream.`, 'UNSUPPORTED_VALUE');
      throw new KeyshedError(
        'UNSUPPORTED_VALUE',
        `${problem} ` +
          'Use numbers, bigints, strings, booleans, null, undefined, Date, Buffer, typed arrays, arrays, ' +
          'plain objects, Map and Set, or declare a class with env.registerType(Types.CLASS(…)).',
      );
    }
  }

  /**
   * Call this right after `reset` to make the message one array of all values added. `endArray` fills in their count.
   */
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
    else throw new UnsupportedValue(`a ${typeof value}`);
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
    // State and exchanges wrap a user's value in a few arrays of their own, so allow some extra levels.
    if (depth > MAX_DEPTH + 8) throw tooDeep();
    // Getting the prototype costs as much as writing a field, so arrays and plain objects are recognized without it.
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
    else if (prototype === null) throw new UnsupportedValue('an object with no prototype');
    else if (value instanceof Promise) throw new UnsupportedValue(PROMISE);
    else throw new UnsupportedValue(`an instance of ${classNameOf(value)}`);
  }

  private fields(fields: Record<string, unknown>, shape: Shape | undefined, depth: number): void {
    const shaped = shape !== undefined && this.writeShape(shape);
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
      if (error instanceof UnsupportedValue) error.path = error.path ? `${name}.${error.path}` : name;
      throw error;
    }
  }

  /**
   * Starts an object by writing its shape's number, or the shape's definition if this is its first use in the message.
   * Returns false if the message has no number left for a new shape. The object must then be written as a dictionary.
   */
  private writeShape(shape: Shape): boolean {
    const { shapes, shapeCount } = this;
    let number = 0;
    while (number < shapeCount && shapes[number] !== shape) number++;
    if (number === MAX_SHAPES_PER_MESSAGE) return false;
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

  /** Writes a tag followed by one ordinary value, as for a Date or a bigint. */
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

  /** Writes a tag and a count. The caller must have made room for them. */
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
    const larger = new Scratch(Math.max(this.length + more + INITIAL_BYTES, this.bytes.length * 2));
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
