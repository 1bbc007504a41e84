// Extends avsc's scalar types, so that no value is rounded or changed without an error.

import {
  avsc,
  invalid,
  type OnInvalid,
  type Output,
  type Reader,
  type Resolution,
  type Type,
  type TypeClass,
  verdict,
} from './avsc.js';
import type { Input } from './input.js';

/** Below this magnitude a long's zigzag encoding is a safe integer, which avsc's `writeLong` relies on. */
const PLAIN_LONG = 2 ** 52;

/** A long type for the whole 64-bit range. avsc's refuses large longs, and flips the sign of some negative ones. */
export function longType(alwaysBigint: boolean): TypeClass {
  const asJobValue = (value: number | bigint): number | bigint =>
    alwaysBigint || !Number.isSafeInteger(Number(value)) ? BigInt(value) : Number(value);

  return class extends avsc().types.LongType {
    override _read(input: Input): number | bigint {
      return alwaysBigint ? BigInt(input.readWideLong()) : input.readWideLong();
    }

    override _write(output: Output, value: unknown): void {
      if (!isLong(value)) throw invalid();
      if (value < PLAIN_LONG && value > -PLAIN_LONG) output.writeLong(Number(value));
      else writeWideLong(output, BigInt(value));
    }

    override _check(value: unknown, _flags?: number, onInvalid?: OnInvalid): boolean {
      return verdict(isLong(value), value, this, onInvalid);
    }

    override _copy(value: unknown): number | bigint {
      if (!isLong(value)) throw new Error('a long beyond ±(2^53 − 1) must be a bigint, or the schema must be text');
      return asJobValue(value);
    }

    override _update(resolver: Reader, writer: Type): void {
      if (writer.typeName === 'long' || writer.typeName === 'int') resolver._read = (input) => this._read(input);
    }

    override objection(value: unknown): string | undefined {
      if (typeof value === 'bigint') return 'which is beyond the 64 bits of a long';
      return Number.isInteger(value) ? 'which may have been rounded; give so large a long as a bigint' : undefined;
    }
  };
}

function isLong(value: unknown): value is number | bigint {
  return typeof value === 'bigint' ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value);
}

function writeWideLong(output: Output, value: bigint): void {
  let rest = (value << 1n) ^ (value >> 63n);
  for (; rest > 0x7fn; rest >>= 7n) output.buf[output.pos++] = Number(rest & 0x7fn) | 0x80;
  output.buf[output.pos++] = Number(rest);
}

/** Extends one of avsc's types so that it also refuses each value for which `objection` returns a reason. */
function narrowed(Base: TypeClass, objection: (value: unknown) => string | undefined): TypeClass {
  return class extends Base {
    override _write(output: Output, value: unknown): void {
      if (objection(value) !== undefined) throw invalid();
      super._write(output, value);
    }

    override _check(value: unknown, _flags?: number, onInvalid?: OnInvalid): boolean {
      return verdict(objection(value) === undefined && super._check(value), value, this, onInvalid);
    }

    override objection(value: unknown): string | undefined {
      return objection(value);
    }
  };
}

export function stringType(): TypeClass {
  return narrowed(avsc().types.StringType, textObjection);
}

export function textObjection(value: unknown): string | undefined {
  return typeof value === 'string' && !value.isWellFormed() ? 'which has half of a surrogate pair' : undefined;
}

/** Refuses bigints in an orderly way. avsc's check throws for a bigint, so a union would never try its long branch. */
export function intType(): TypeClass {
  return narrowed(avsc().types.IntType, (value) => (typeof value === 'bigint' ? 'but an int is a number' : undefined));
}

export function floatType(): TypeClass {
  return narrowed(avsc().types.FloatType, (value) =>
    Number.isFinite(value) && !Number.isFinite(Math.fround(value as number))
      ? 'which is too large for a float'
      : undefined,
  );
}

export function enumType(): TypeClass {
  // avsc would accept the names of Object's methods, such as `toString`, as symbols of every enum.
  const Base = narrowed(avsc().types.EnumType, (value) =>
    typeof value === 'string' && !(value in Object.prototype) ? undefined : 'which is not a symbol of its enum',
  );
  return class extends Base {
    override _read(input: Input): string {
      const index = input.readLong();
      if (index >= 0 && index < this.symbols.length) return this.symbols[index]!;
      throw new Error(`it names symbol ${index} of an enum that has ${this.symbols.length}`);
    }

    /**
     * As in Java, a writer's symbol that this enum lacks fails only the records that use it, unless there is a default.
     */
    override _update(resolver: Reader, writer: Type, resolution: Resolution): void {
      // Hide the writer's symbols, so that avsc checks only its kind and its name.
      super._update(resolver, { typeName: writer.typeName, name: writer.name, symbols: [] } as never, resolution);
      if (writer.typeName !== 'enum' || !('symbols' in resolver && resolver.symbols)) return;
      const own = new Set(this.symbols);
      resolver._read = (input) => {
        const symbol = writer._read(input) as string;
        if (own.has(symbol)) return symbol;
        if (this.default !== undefined) return this.default;
        throw new Error(`it has the symbol ${symbol}, which ${this.name} of the job's schema lacks`);
      };
    }
  };
}
