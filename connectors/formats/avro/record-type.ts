// Avro's records. They are read as plain objects, and an object with a field that the schema lacks is not written.
import { show } from '../../../src/base/show.js';
import {
  avsc,
  failing,
  type Field,
  type OnInvalid,
  type Reader,
  type Resolution,
  resolving,
  type Type,
  verdict,
} from './avsc.js';
import { hasFields } from './container-types.js';
import { encodeDefault } from './defaults.js';
import { answersTo, type Naming } from './names.js';
import { fieldValue, recordReader, recordSkipper, recordWriter, undeclaredField } from './record-code.js';
import { resolveFields } from './resolve-fields.js';

/** A record is made without its fields, because they may refer to it. Add them, and then call `complete`. */
export interface RecordType extends Type {
  readonly fields: Field[];
  /** Checks the defaults, and generates the code that reads, skips and writes the record. */
  complete(): void;
}

export function recordType(): new (naming: Naming, isError: boolean) => RecordType {
  return class extends resolving(avsc().Type) {
    override readonly name: string | undefined;
    override readonly aliases: readonly string[];
    override readonly fields: Field[] = [];

    constructor(
      naming: Naming,
      private readonly isError: boolean,
    ) {
      super();
      this.name = naming.name;
      this.aliases = naming.aliases;
    }

    override get typeName(): string {
      return this.isError ? 'error' : 'record';
    }

    complete(): void {
      const { fields } = this;
      const defaults = fields.map((field) => (field.default === undefined ? undefined : encodeDefault(field)));
      const steps = fields.map(({ name, type }) => ({ name, reader: type }));
      const names = fields.map(({ name }) => name);
      this._read = recordReader(names, steps);
      this._skip = recordSkipper(fields);
      this._write = recordWriter(fields, defaults);
    }

    override _check(value: unknown, flags?: number, onInvalid?: OnInvalid, path: string[] = []): boolean {
      if (!hasFields(value) || this.objection(value) !== undefined) return verdict(false, value, this, onInvalid);
      return this.fields.every((field) => {
        const part = fieldValue(value, field.name);
        if (part === undefined && field.default !== undefined) return true;
        path.push(field.name);
        const valid = field.type._check(part, flags, onInvalid, path);
        path.pop();
        return valid;
      });
    }

    override objection(value: unknown): string | undefined {
      const names = this.fields.map(({ name }) => name);
      const undeclared = hasFields(value) ? undeclaredField(value, names) : undefined;
      if (undeclared === undefined) return undefined;
      return `whose field ${show(undeclared)} is not in ${this.name}; remove it, or add it to the schema`;
    }

    override createResolver(writer: Type, resolution: Resolution): Reader {
      if (writer.fields === undefined) return super.createResolver(writer, resolution);
      if (!answersTo(this, writer)) throw new Error(`${this.name} lacks the alias ${writer.name}`);
      const byWriter = resolution.records.get(this) ?? new Map<Type, Reader | Error>();
      resolution.records.set(this, byWriter);
      const known = byWriter.get(writer);
      if (known instanceof Error) throw known;
      if (known) return known;
      // The resolver is stored before its fields are resolved, because they may need this same resolver.
      const resolver: Reader = failing('the record is not resolved yet');
      byWriter.set(writer, resolver);
      try {
        resolver._read = resolveFields(this, writer, resolution);
        return resolver;
      } catch (error) {
        resolver._read = failing((error as Error).message)._read;
        byWriter.set(writer, error as Error);
        throw error;
      }
    }

    /** avsc calls this only for a writer's type that is not a record, which a record cannot read. */
    override _update(): void {}

    override _deref(): undefined {}
  };
}
