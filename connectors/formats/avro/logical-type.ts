import { messageOf } from '../../../src/base/errors.js';
import {
  avsc,
  type OnInvalid,
  type Output,
  type ParseOptions,
  type Reader,
  type Resolution,
  type SchemaNode,
  type Type,
  type TypeClass,
  verdict,
} from './avsc.js';
import type { Conversion } from './conversion.js';
import { conversionOf } from './find-conversion.js';
import type { Input } from './input.js';

/** The type for a schema that `conversionOf` has a conversion for. It converts each value that it reads or writes. */
export function logicalType(): TypeClass {
  return class Logical extends avsc().types.LogicalType {
    override readonly conversion: Conversion;

    constructor(schema?: unknown, options?: ParseOptions) {
      super({ ...(schema as SchemaNode), logicalType: undefined }, options);
      this.conversion = conversionOf(schema as SchemaNode)!;
    }

    override get typeName(): string {
      return 'logical';
    }

    override _read(input: Input): unknown {
      return this.conversion.read(this.underlyingType._read(input) as never);
    }

    override _write(output: Output, value: unknown): void {
      this.underlyingType._write(output, this.conversion.write(value));
    }

    override _check(value: unknown, _flags?: number, onInvalid?: OnInvalid): boolean {
      return verdict(this.objection(value) === undefined, value, this, onInvalid);
    }

    override _copy(value: unknown, options?: object): unknown {
      if (options) return this.conversion.read(this.underlyingType._copy(value, options) as never);
      return value instanceof Date ? new Date(value) : value;
    }

    /**
     * If the writer used another unit or scale, the value is converted. Java would keep the stored digits, and so read
     * a different value.
     */
    override _update(resolver: Reader, writer: Type, resolution: Resolution): void {
      const own = this.conversion;
      const other = writer instanceof Logical ? writer.conversion : undefined;
      if (other === undefined || other.name === own.name) {
        const raw = this.underlyingType.createResolver(writer, resolution);
        resolver._read = (input) => own.read(raw._read(input) as never);
        return;
      }
      if (other.family !== own.family) throw new Error(`cannot read ${other.name} as ${own.name}`);
      resolver._read = (input) => {
        const value = writer._read(input);
        const objection = this.objection(value);
        if (objection !== undefined) throw new Error(`it has the ${other.name} ${JSON.stringify(value)}, ${objection}`);
        return own.read(own.write(value) as never);
      };
    }

    /** Called by avsc to show the schema. */
    _deref(_schema: unknown, options: object): unknown {
      return this.underlyingType._attrs(options);
    }

    override objection(value: unknown): string | undefined {
      try {
        const fits = this.underlyingType._check(this.conversion.write(value));
        return fits ? undefined : `which is beyond the range of ${this.conversion.name}`;
      } catch (error) {
        return `but ${this.conversion.name} ${messageOf(error)}`;
      }
    }
  };
}
