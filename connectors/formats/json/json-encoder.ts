import { MAX_NESTING, TooDeep } from '../limits.js';
import { ByteWriter } from './json-writer.js';

/** Deeper values take the careful path, which notices cycles. */
const MAX_PLAIN_DEPTH = 32;
/** After a record that the ByteWriter gave up on, this many skip it, which saves starting each of them twice. */
const PAUSE = 16;

/** An encoder that gives `JSON.stringify`'s text, or an error where that text would not stand for the value. */
export function jsonEncoder(bigint: boolean, brief = false): (value: unknown) => string | Uint8Array {
  const writer = new ByteWriter();
  let paused = 0;
  return (value) => {
    if (paused > 0) {
      paused--;
    } else {
      const bytes = writer.write(value);
      if (bytes) return brief ? bytes : Buffer.from(bytes);
      paused = PAUSE;
    }
    return isPlain(value, 0) ? JSON.stringify(value) : new CarefulWriter(bigint).writeRecord(value);
  };
}

/** Whether `JSON.stringify` is right for the value. Checking first is several times cheaper than a replacer. */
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

/** `Object` also for instances of users' classes; `Map`, `Date` and so on for built-in ones. */
function kindOf(value: object): string {
  return Object.prototype.toString.call(value).slice('[object '.length, -1);
}

/** Writes one record, keeping the path to the value at hand for errors. */
class CarefulWriter {
  private readonly path: (string | number)[] = [];
  private readonly ancestors: object[] = [];

  constructor(private readonly bigint: boolean) {}

  writeRecord(value: unknown): string {
    return this.write(value) ?? this.refuse('undefined', 'use null');
  }

  /** Returns undefined for undefined, which only an object may leave out. */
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
    // JSON.stringify pads the shortest digits with zeros: for 2 ** 60 it writes an integer that is 24 too large.
    // Where large integers are read as bigints, only an exponent brings a number back as a number.
    return this.bigint || Math.abs(value) >= 1e21 ? value.toExponential() : BigInt(value).toString();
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

  private refuse(what: string, remedy: string): never {
    const steps = this.path.map((step) =>
      typeof step === 'string' && /^[A-Za-z_$][\w$]*$/.test(step) ? `.${step}` : `[${JSON.stringify(step)}]`,
    );
    throw new Error(`value${steps.join('')} is ${what}, which JSON cannot hold; ${remedy}`);
  }
}
