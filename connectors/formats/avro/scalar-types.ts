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

/** Up to here the zigzag form of a long is itself a safe number, which avsc relies on. */
const PLAIN_LONG = 2 ** 52;

/** Longs over their whole range. avsc's own type refuses large ones, and flips the sign of some negative ones. */
export function longType(alwaysBigint: boolean): TypeClass {
  const delivered = (value: number | bigint): number | bigint =>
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
      return delivered(value);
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

/** One of avsc's types, less the values that it would write as something else. */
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

/** avsc's test of an int throws for a bigint, which a union would then not offer to its long. */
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
  // avsc takes the names of Object's methods for symbols.
  const Base = narrowed(avsc().types.EnumType, (value) =>
    typeof value === 'string' && !(value in Object.prototype) ? undefined : 'which is not a symbol of its enum',
  );
  return class extends Base {
    override _read(input: Input): string {
      const index = input.readLong();
      if (index >= 0 && index < this.symbols.length) return this.symbols[index]!;
      throw new Error(`it names symbol ${index} of an enum that has ${this.symbols.length}`);
    }

    /** As in Java, a symbol that this enum lacks fails only the records that have it. */
    override _update(resolver: Reader, writer: Type, resolution: Resolution): void {
      // With no symbols to compare, avsc checks only the kind and the name.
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
