import { MAX_DEPTH, tooDeep } from './copy-value.js';
import { KeyshedError } from './errors.js';

const TYPED_ARRAYS = new Set<unknown>(
  [Int8Array, Uint8Array, Uint8ClampedArray, Int16Array, Uint16Array, Int32Array, Uint32Array]
    .map((type): unknown => type.prototype)
    .concat(Float32Array.prototype, Float64Array.prototype, BigInt64Array.prototype, BigUint64Array.prototype),
);

class Refusal {
  path = '';
  constructor(readonly what: string) {}
}

/** Walks values that are about to be serialized, and refuses any that would not come back as it went in. */
export class Survey {
  /** Roughly the serialized size of all values so far; never less than a third of it. */
  bytes = 0;
  /** Whether any needs the exact encoding, because MessagePack would change it. */
  unusual = false;

  add(value: unknown): this {
    try {
      this.visit(value, 0);
      return this;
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

  private visit(value: unknown, depth: number): void {
    this.bytes += 9;
    switch (typeof value) {
      case 'number':
        if (value === 0 && 1 / value < 0) this.unusual = true;
        return;
      case 'string':
        this.bytes += value.length;
        if (isSpecialText(value)) this.unusual = true;
        return;
      case 'bigint':
        if (BigInt.asIntN(64, value) !== value) this.unusual = true;
        return;
      case 'object':
        if (value !== null) this.visitObject(value, depth + 1);
        return;
      case 'function':
      case 'symbol':
        throw new Refusal(`a ${typeof value}`);
    }
  }

  private visitObject(value: object, depth: number): void {
    // State and exchanges wrap a value in a few arrays of their own.
    if (depth > MAX_DEPTH + 8) throw tooDeep();
    const prototype: unknown = Object.getPrototypeOf(value);
    if (prototype === Object.prototype) {
      this.visitFields(value as Record<string, unknown>, depth);
    } else if (prototype === Array.prototype) {
      const items = value as unknown[];
      for (let i = 0; i < items.length; i++) {
        if (items[i] === undefined && !(i in items)) this.unusual = true;
        this.visit(items[i], depth);
      }
    } else if (prototype === Map.prototype || prototype === Set.prototype) {
      for (const item of value as Iterable<unknown>) this.visit(item, depth);
    } else if (prototype === Date.prototype) {
      if (!((value as Date).getTime() >= 0)) this.unusual = true;
    } else if (prototype === Buffer.prototype || TYPED_ARRAYS.has(prototype)) {
      this.bytes += (value as ArrayBufferView).byteLength;
      if (prototype !== Buffer.prototype) this.unusual = true;
    } else {
      throw new Refusal(
        prototype === null ? 'an object with no prototype' : `an instance of ${value.constructor?.name}`,
      );
    }
  }

  private visitFields(fields: Record<string, unknown>, depth: number): void {
    let name = '';
    try {
      for (name in fields) {
        this.bytes += name.length;
        if (isSpecialName(name)) this.unusual = true;
        this.visit(fields[name], depth);
      }
    } catch (error) {
      if (error instanceof Refusal) error.path = error.path ? `${name}.${error.path}` : name;
      throw error;
    }
  }
}

/** UTF-8 has no lone surrogates, and msgpackr without its native add-on drops a leading byte order mark. */
function isSpecialText(text: string): boolean {
  return !text.isWellFormed() || text.charCodeAt(0) === 0xfeff;
}

function isSpecialName(name: string): boolean {
  return (
    name === '__proto__' ||
    name === 'constructor' ||
    name === 'hasOwnProperty' ||
    name === 'toJSON' ||
    isSpecialText(name)
  );
}
