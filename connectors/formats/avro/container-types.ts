// Extends avsc's arrays and maps, so that they limit nesting, check counts and never drop data silently.

import { MAX_NESTING, TooDeep } from '../limits.js';
import { avsc, invalid, type OnInvalid, type Output, type Type, type TypeClass, verdict } from './avsc.js';
import type { Input } from './input.js';
import { textObjection } from './scalar-types.js';

/** An Output with the current nesting depth. avsc makes a new Output for each message, so `depth` starts undefined. */
type CountingOutput = Output & { depth?: number };

export function descend(output: CountingOutput, levels: 1 | -1): void {
  output.depth = (output.depth ?? 0) + levels;
  if (output.depth > MAX_NESTING) throw new TooDeep('the value contains itself, or');
}

/** Whether the value is a plain object or an instance of a user's class. A Map, a Date or an array is neither. */
export function hasFields(value: unknown): value is Record<string, unknown> {
  if (typeof value !== 'object' || value === null) return false;
  return value.constructor === Object || Object.prototype.toString.call(value) === '[object Object]';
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
