// Extends avsc's records, arrays and maps, so that they limit nesting, check counts and never drop data silently.

import { messageOf } from '../../../src/base/errors.js';
import { show } from '../../../src/base/show.js';
import { MAX_NESTING, TooDeep } from '../limits.js';
import {
  avsc,
  failing,
  invalid,
  type OnInvalid,
  type Output,
  type ParseOptions,
  type Reader,
  type Resolution,
  type Type,
  type TypeClass,
  verdict,
} from './avsc.js';
import type { Input } from './input.js';
import { textObjection } from './scalar-types.js';

/** An Output with the current nesting depth. avsc makes a new Output for each message, so `depth` starts undefined. */
type CountingOutput = Output & { depth?: number };

function descend(output: CountingOutput, levels: 1 | -1): void {
  output.depth = (output.depth ?? 0) + levels;
  if (output.depth > MAX_NESTING) throw new TooDeep('the value contains itself, or');
}

/** Whether the value is a plain object or an instance of a user's class. A Map, a Date or an array is neither. */
export function hasFields(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  return value.constructor === Object || Object.prototype.toString.call(value) === '[object Object]';
}

function nested<R>(read: (input: Input) => R): (input: Input) => R {
  return (input) => {
    input.enter();
    const value = read(input);
    input.leave();
    return value;
  };
}

/** A record type that reads plain objects, and refuses to write an object with a field that the schema lacks. */
export function recordType(): TypeClass {
  return class extends avsc().types.RecordType {
    constructor(schema?: unknown, options?: ParseOptions) {
      super(schema, options);
      if (this.fields.some(({ name }) => name === '__proto__')) throw new Error('a field cannot be named __proto__');
      // With this prototype, avsc's generated constructor makes plain objects, and they need not be copied.
      this.recordConstructor.prototype = Object.prototype;
    }

    override _createReader(): (input: Input) => unknown {
      return nested(super._createReader());
    }

    override _createSkipper(): (input: Input) => void {
      return nested(super._createSkipper());
    }

    override _createWriter(): (output: Output, value: unknown) => void {
      const write = super._createWriter();
      const names = this.fields.map(({ name }) => name);
      return (output, value) => {
        if (!hasFields(value) || undeclaredField(value, names) !== undefined) throw invalid();
        descend(output, 1);
        write(output, value);
        descend(output, -1);
      };
    }

    override _update(resolver: Reader, writer: Type, resolution: Resolution): void {
      if (writer.fields === undefined) return;
      try {
        resolution.failed = undefined;
        super._update(resolver, writer, resolution);
        resolver._read = nested(resolver._read.bind(resolver));
      } catch (cause) {
        const field = this.fields.find(({ type }) => type === resolution.failed);
        const reason = messageOf(cause).replace(/^no alias found for (\S+)$/, `${this.name} lacks the alias $1`);
        const message = `${field ? `field ${field.name}: ` : ''}${reason}`;
        // avsc has already cached this resolver, and returns it when the same two records are resolved again.
        resolver._read = failing(message)._read;
        throw new Error(message, { cause });
      }
    }

    /** Called by avsc's generated `_check`. */
    _checkFields(value: unknown): boolean {
      return hasFields(value) && this.objection(value) === undefined;
    }

    override objection(value: unknown): string | undefined {
      const names = this.fields.map(({ name }) => name);
      const undeclared = hasFields(value) ? undeclaredField(value, names) : undefined;
      if (undeclared === undefined) return undefined;
      return `whose field ${show(undeclared)} is not in ${this.name}; remove it, or add it to the schema`;
    }
  };
}

/** The name of the first field that has a value but is not among `names`. */
function undeclaredField(value: Record<string, unknown>, names: readonly string[]): string | undefined {
  let index = 0;
  // Fields usually come in the schema's order, so comparing with the next name mostly saves the search.
  for (const name in value) {
    if (name !== names[index++] && !names.includes(name) && value[name] !== undefined) return name;
  }
  return undefined;
}

/**
 * The common base of arrays and maps, which Avro writes as blocks of items, each with a count. These types read the
 * count through Input, which checks it. avsc's own would allocate and loop for whatever count the bytes claim.
 */
function blockEncoded(Base: TypeClass, skipItem: (type: Type, input: Input) => void): TypeClass {
  return class extends Base {
    override _skip(input: Input): void {
      input.enter();
      for (let left = input.readBlock(); left > 0; left = left - 1 || input.readBlock()) skipItem(this, input);
      input.leave();
    }

    override _write(output: Output, value: unknown): void {
      descend(output, 1);
      super._write(output, value);
      descend(output, -1);
    }
  };
}

export function arrayType(): TypeClass {
  return class extends blockEncoded(avsc().types.ArrayType, (type, input) => type.itemsType._skip(input)) {
    override _read(input: Input): unknown[] {
      const items: unknown[] = [];
      input.enter();
      for (let left = input.readBlock(); left > 0; left = left - 1 || input.readBlock()) {
        items.push(this.itemsType._read(input));
      }
      input.leave();
      return items;
    }
  };
}

export function mapType(): TypeClass {
  const skipEntry = (type: Type, input: Input): void => {
    input.skipString();
    type.valuesType._skip(input);
  };
  const isMap = (value: unknown): boolean => hasFields(value) && !Object.keys(value).some(textObjection);

  return class extends blockEncoded(avsc().types.MapType, skipEntry) {
    override _read(input: Input): Record<string, unknown> {
      let entries: Record<string, unknown> = {};
      input.enter();
      for (let left = input.readBlock(); left > 0; left = left - 1 || input.readBlock()) {
        const key = input.readString();
        const value = this.valuesType._read(input);
        // Assigning to `__proto__` would set the object's prototype, so define that key with a literal instead.
        if (key === '__proto__' && !Object.hasOwn(entries, key)) entries = { ...entries, [key]: value };
        else entries[key] = value;
      }
      input.leave();
      return entries;
    }

    override _write(output: Output, value: unknown): void {
      if (!isMap(value)) throw invalid();
      super._write(output, value);
    }

    override _check(value: unknown, flags?: number, onInvalid?: OnInvalid, path?: string[]): boolean {
      return verdict(isMap(value), value, this, onInvalid) && super._check(value, flags, onInvalid, path);
    }

    override objection(value: unknown): string | undefined {
      if (value instanceof Map) return 'but a map is written from an object; convert it with Object.fromEntries(map)';
      return hasFields(value) ? 'where a key has half of a surrogate pair' : undefined;
    }
  };
}
