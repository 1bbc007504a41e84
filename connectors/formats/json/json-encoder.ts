import { Mistake } from '../../../src/base/mistakes.js';
import { MAX_NESTING, TooDeep } from '../limits.js';
import { SCIENTIFIC } from './json-numbers.js';
import { ByteWriter } from './json-writer.js';

/** Values that are nested deeper than this go to CarefulWriter, which detects cycles. */
const MAX_PLAIN_DEPTH = 32;
/**
 * After ByteWriter has given up on a record, this many records bypass it, because it would likely give up on them too.
 */
const PAUSE_RECORDS = 16;

/**
 * Returns an encoder that writes what `JSON.stringify` writes, but throws where that would lose or change data. It
 * tries three ways, fastest first: ByteWriter, `JSON.stringify` and CarefulWriter. With `brief`, a result is valid only
 * until the next call.
 */
export function jsonEncoder(bigint: boolean, brief = false): (value: unknown) => string | Uint8Array {
  const writer = new ByteWriter();
  let paused = 0;
  return (value) => {
    if (paused > 0) {
      paused--;
    } else {
      const bytes = writer.write(value);
      if (bytes) return brief ? bytes : Buffer.from(bytes);
      paused = PAUSE_RECORDS;
    }
    return isPlain(value, 0) ? JSON.stringify(value) : new CarefulWriter(bigint).writeRecord(value);
  };
}

/** Whether `JSON.stringify` writes the value faithfully. This check is several times cheaper than using a replacer. */
function isPlain(value: unknown, depth: number): boolean {
  if (typeof value === 'string' || typeof value === 'boolean' || value === null) return true;
  if (typeof value === 'number') return Math.abs(value) <= Number.MAX_SAFE_INTEGER;
  if (typeof value !== 'object' || depth === MAX_PLAIN_DEPTH || hasToJson(value)) return false;
  if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) if (!isPlain(value[index], depth + 1)) return false;
    return true;
  }
  if (value.constructor !== Object && kindOf(value) !== 'Object') return false;
  for (const key in value) {
    const field = (value as Record<string, unknown>)[key];
    if (field !== undefined && !isPlain(field, depth + 1)) return false;
  }
  return true;
}

function hasToJson(value: object): value is { toJSON(key: string): unknown } {
  return typeof (value as { toJSON?: unknown }).toJSON === 'function';
}

/** `Object` for plain objects and instances of users' classes, and `Map`, `Date` and so on for built-in classes. */
function kindOf(value: object): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

/** The slow path. It writes one record, and tracks the path to the current value so that errors can name it. */
class CarefulWriter {
  private readonly path: (string | number)[] = [];
  private readonly ancestors: object[] = [];

  constructor(private readonly bigint: boolean) {}

  writeRecord(value: unknown): string {
    return this.write(value) ?? this.refuse('undefined', 'use null');
  }

  /** Returns undefined for the value undefined. An object omits such a field, and anywhere else it is an error. */
  private write(original: unknown): string | undefined {
    const value = typeof original === 'object' && original !== null ? this.unwrap(original) : original;
    switch (typeof value) {
      case 'undefined':
        return undefined;
      case 'string':
        return JSON.stringify(value);
      case 'boolean':
      case 'bigint':
        return String(value);
      case 'number':
        return this.writeNumber(value);
      case 'object':
        return value === null ? 'null' : this.writeContainer(value);
      default:
        return this.refuse(`a ${typeof value}`, 'leave it out');
    }
  }

  private unwrap(value: object): unknown {
    if (ArrayBuffer.isView(value)) this.refuse('binary data', 'convert it to text, such as base64, or to an array');
    if (value instanceof Date && Number.isNaN(value.getTime())) this.refuse('an invalid Date', 'use null');
    if (hasToJson(value)) return value.toJSON(String(this.path.at(-1) ?? ''));
    const boxed = value instanceof Number || value instanceof String || value instanceof Boolean;
    return boxed ? value.valueOf() : value;
  }

  private writeNumber(value: number): string {
    if (Math.abs(value) <= Number.MAX_SAFE_INTEGER) return String(value);
    if (!Number.isFinite(value)) this.refuse(String(value), 'use null or a string');
    if (Math.abs(value) >= SCIENTIFIC) return value.toExponential();
    // JSON.stringify pads the shortest digits with zeros: for 2 ** 60 it writes an integer that is 24 too large. So
    // write all the digits, of which there are at most 21. With the `bigint` option they would be read back as a
    // bigint, unless they have an exponent.
    return this.bigint ? value.toExponential(20).replace(/\.?0*e/, 'e') : BigInt(value).toString();
  }

  private writeContainer(value: object): string {
    if (this.ancestors.includes(value)) this.refuse('a circular reference', 'leave it out');
    if (this.ancestors.length === MAX_NESTING) throw new TooDeep('the value');
    this.ancestors.push(value);
    const text = Array.isArray(value) ? this.writeArray(value) : this.writeObject(value);
    this.ancestors.pop();
    return text;
  }

  private writeArray(values: unknown[]): string {
    let text = '';
    for (let index = 0; index < values.length; index++) {
      this.path.push(index);
      text += (index === 0 ? '' : ',') + (this.write(values[index]) ?? this.refuse('undefined', 'use null'));
      this.path.pop();
    }
    return `[${text}]`;
  }

  private writeObject(value: object): string {
    const kind = kindOf(value);
    if (kind === 'Map') this.refuse('a Map', 'convert it with Object.fromEntries(map) or [...map]');
    if (kind === 'Promise') this.refuse('an object of type Promise', 'wait for it with AsyncDataStream', Mistake);
    if (kind === 'Set') this.refuse('a Set', 'convert it with [...set]');
    if (kind !== 'Object') this.refuse(`an object of type ${kind}`, 'convert it to plain data');
    let text = '';
    for (const key of Object.keys(value)) {
      this.path.push(key);
      const field = this.write((value as Record<string, unknown>)[key]);
      if (field !== undefined) text += `${text === '' ? '' : ','}${JSON.stringify(key)}:${field}`;
      this.path.pop();
    }
    return `{${text}}`;
  }

  private refuse(what: string, remedy: string, Failure: new (message: string) => Error = Error): never {
    const steps = this.path.map((step) =>
      typeof step === 'string' && /^[A-Za-z_$][\w$]*$/.test(step) ? `.${step}` : `[${JSON.stringify(step)}]`,
    );
    throw new Failure(`value${steps.join('')} is ${what}, which JSON cannot hold; ${remedy}`);
  }
}
