import { messageOf } from '../../../src/base/errors.js';
import {
  avsc,
  type OnInvalid,
  type Output,
  type Reader,
  type Resolution,
  resolving,
  type Type,
  verdict,
} from './avsc.js';
import type { Conversion } from './conversion.js';
import type { Input } from './input.js';

/** A logical type. It converts each value that it reads from its underlying type, or writes to it. */
export function logicalType(): new (underlyingType: Type, conversion: Conversion) => Type {
  return class extends resolving(avsc().Type) {
    constructor(
      override readonly underlyingType: Type,
      override readonly conversion: Conversion,
    ) {
      super();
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

    override _skip(input: Input): void {
      this.underlyingType._skip(input);
    }

    override isAsRead(value: unknown): boolean {
      try {
        const read = this.conversion.read(this.conversion.write(value) as never);
        return read instanceof Date ? value instanceof Date : read === value;
      } catch {
        // The value can be written, but is beyond what can be read, such as milliseconds beyond a Date.
        return false;
      }
    }

    /**
     * If the writer used another unit or scale, the value is converted. Java would keep the stored digits, and so read
     * a different value.
     */
    override _update(resolver: Reader, writer: Type, resolution: Resolution): void {
      const own = this.conversion;
      const other = writer.conversion;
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

    override _deref(_schema: unknown, options: object): unknown {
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
