// Avro's enums and fixed types. avsc's own accept only ASCII names, and mistake `toString` for a symbol of every enum.
import { avsc, invalid, type OnInvalid, type Output, type Reader, resolving, type Type, verdict } from './avsc.js';
import type { Input } from './input.js';
import { answersTo, type Naming } from './names.js';

/** `fallback` is the enum's default: the symbol that is read in place of a writer's symbol that the enum lacks. */
export function enumType(): new (naming: Naming, symbols: readonly string[], fallback: string | undefined) => Type {
  return class extends resolving(avsc().Type) {
    override readonly name: string | undefined;
    override readonly aliases: readonly string[];
    private readonly indexes: Map<unknown, number>;

    constructor(
      naming: Naming,
      override readonly symbols: readonly string[],
      private readonly fallback: string | undefined,
    ) {
      super();
      this.name = naming.name;
      this.aliases = naming.aliases;
      this.indexes = new Map(symbols.map((symbol, index) => [symbol, index]));
    }

    override get typeName(): string {
      return 'enum';
    }

    override _read(input: Input): string {
      const index = input.readLong();
      if (index >= 0 && index < this.symbols.length) return this.symbols[index]!;
      throw new Error(`it names symbol ${index} of an enum that has ${this.symbols.length}`);
    }

    override _skip(input: Input): void {
      input.skipLong();
    }

    override _write(output: Output, value: unknown): void {
      const index = this.indexes.get(value);
      if (index === undefined) throw invalid();
      output.writeLong(index);
    }

    override _check(value: unknown, _flags?: number, onInvalid?: OnInvalid): boolean {
      return verdict(this.indexes.has(value), value, this, onInvalid);
    }

    /**
     * As in Java, a writer's symbol that this enum lacks fails only the records that use it, unless there is a default.
     */
    override _update(resolver: Reader, writer: Type): void {
      if (writer.typeName !== 'enum' || !answersTo(this, writer)) return;
      resolver._read = (input) => {
        const symbol = writer._read(input) as string;
        if (this.indexes.has(symbol)) return symbol;
        if (this.fallback !== undefined) return this.fallback;
        throw new Error(`it has the symbol ${symbol}, which ${this.name} of the job's schema lacks`);
      };
    }

    override _deref(): undefined {}
  };
}

export function fixedType(): new (naming: Naming, size: number) => Type {
  return class extends resolving(avsc().Type) {
    override readonly name: string | undefined;
    override readonly aliases: readonly string[];

    constructor(
      naming: Naming,
      override readonly size: number,
    ) {
      super();
      this.name = naming.name;
      this.aliases = naming.aliases;
    }

    override get typeName(): string {
      return 'fixed';
    }

    override _read(input: Input): Buffer {
      return input.readFixed(this.size);
    }

    override _skip(input: Input): void {
      input.skipFixed(this.size);
    }

    override _write(output: Output, value: unknown): void {
      if (!this._check(value)) throw invalid();
      output.writeFixed(value as Buffer);
    }

    override _check(value: unknown, _flags?: number, onInvalid?: OnInvalid): boolean {
      return verdict(Buffer.isBuffer(value) && value.length === this.size, value, this, onInvalid);
    }

    override _update(resolver: Reader, writer: Type): void {
      if (writer.typeName !== 'fixed' || writer.size !== this.size || !answersTo(this, writer)) return;
      resolver._read = (input) => this._read(input);
    }

    override _deref(): undefined {}
  };
}
