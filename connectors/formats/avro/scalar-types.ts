// Extends avsc's scalar types, so that no value is rounded or changed without an error.

import { avsc, invalid, type OnInvalid, type Output, type Reader, type Type, type TypeClass, verdict } from './avsc.js';
import type { Input } from './input.js';

/** Below this magnitude a long's zigzag encoding is a safe integer, which avsc's `writeLong` relies on. */
const PLAIN_LONG = 2 ** 52;

/** A long type for the whole 64-bit range. avsc's refuses large longs, and flips the sign of some negative ones. */
export function longType(alwaysBigint: boolean): TypeClass {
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

    override isAsRead(value: unknown): boolean {
      if (typeof value === 'bigint') return alwaysBigint || !Number.isSafeInteger(Number(value));
      return !alwaysBigint && !Object.is(value, -0);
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

/**
 * avsc's check converts any value to a number. That throws for a bigint, and for a record with a field named
 * `toString`, so a union would never try its next branch.
 */
export function intType(): TypeClass {
  return narrowed(avsc().types.IntType, (value) => (typeof value === 'number' ? undefined : 'but an int is a number'));
}

export function floatType(): TypeClass {
  return narrowed(avsc().types.FloatType, (value) =>
    Number.isFinite(value) && !Number.isFinite(Math.fround(value as number))
      ? 'which is too large for a float'
      : undefined,
  );
}
