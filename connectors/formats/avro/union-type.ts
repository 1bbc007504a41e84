import { copyValue } from '../../../src/values/copy-value.js';
import {
  avsc,
  invalid,
  type OnInvalid,
  type Output,
  type ParseOptions,
  type Reader,
  type Resolution,
  type Type,
  type TypeClass,
  type UnionType,
  verdict,
} from './avsc.js';
import { hasFields } from './container-types.js';
import type { Input } from './input.js';

const OBJECT_KINDS = ['record', 'error', 'map'];

/**
 * A union type whose values are simply the values of its branches. There is one exception: if several branches are
 * records or maps, nothing would tell their values apart, so each is wrapped as `{ [branch name]: value }`.
 *
 * avsc's unions wrap either all branches or none, and even wrap `[null, int, long]`.
 */
export function unionType(): TypeClass {
  const { Type: Base, types: builtIn } = avsc();

  return class extends Base implements UnionType {
    readonly types: readonly Type[];
    /** For each branch, the name that its values are wrapped in, if any. */
    private readonly wrappers: (string | undefined)[];
    private readonly nullBranch: number;
    /**
     * The index of the only branch besides null, or -1 if there is not exactly one. It saves searching for the branch.
     */
    private readonly onlyBranch: number;

    constructor(schema?: unknown, options?: ParseOptions) {
      super();
      const types = [...(new builtIn.WrappedUnionType(schema, options) as UnionType).types];
      const objects = types.filter(({ typeName }) => OBJECT_KINDS.includes(typeName));
      const others = types.filter(({ typeName }) => typeName !== 'null');
      this.types = types;
      this.wrappers = types.map((type) => (objects.length > 1 && objects.includes(type) ? type.branchName : undefined));
      this.nullBranch = types.findIndex(({ typeName }) => typeName === 'null');
      this.onlyBranch = others.length === 1 ? types.indexOf(others[0]!) : -1;
    }

    override get typeName(): string {
      return 'union';
    }

    readBranch(input: Input): number {
      const index = input.readLong();
      if (index >= 0 && index < this.types.length) return index;
      throw new Error(`it names branch ${index} of a union that has ${this.types.length}`);
    }

    override _read(input: Input): unknown {
      const index = this.readBranch(input);
      return index === this.nullBranch ? null : this.wrapped(index, this.types[index]!._read(input));
    }

    override _skip(input: Input): void {
      this.types[this.readBranch(input)]!._skip(input);
    }

    override _write(output: Output, value: unknown): void {
      const index = this.branchOf(value);
      if (index < 0) throw invalid();
      output.writeLong(index);
      if (index !== this.nullBranch) this.types[index]!._write(output, this.unwrapped(index, value));
    }

    override _check(value: unknown, flags?: number, onInvalid?: OnInvalid, path?: string[]): boolean {
      const index = this.branchOf(value);
      if (index < 0 || index === this.nullBranch) return verdict(index >= 0, value, this, onInvalid);
      const wrapper = this.wrappers[index];
      const inner = path && wrapper !== undefined ? [...path, wrapper] : path;
      return this.types[index]!._check(this.unwrapped(index, value), flags, onInvalid, inner);
    }

    /** A default value may belong to any branch, as Avro allows since version 1.12. */
    override _copy(value: unknown, options?: object): unknown {
      if (!options) return copyValue(value);
      for (const [index, type] of this.types.entries()) {
        try {
          return this.wrapped(index, type._copy(value, options));
        } catch {
          continue;
        }
      }
      throw new Error('it fits no branch');
    }

    /**
     * As in Java, a branch with the name of the writer's type is preferred to one that the value can be promoted to.
     */
    override _update(resolver: Reader, writer: Type, resolution: Resolution): void {
      const same = this.types.filter(({ branchName }) => branchName === writer.branchName);
      for (const type of same.length > 0 ? same : this.types) {
        try {
          const branch = type.createResolver(writer, resolution);
          const index = this.types.indexOf(type);
          resolver._read = (input) => this.wrapped(index, branch._read(input));
          return;
        } catch (error) {
          if (same.length > 0) throw error;
        }
      }
    }

    /** Called by avsc to show the schema. */
    _deref(_schema: unknown, options: object): unknown {
      return this.types.map((type) => type._attrs(options));
    }

    override objection(value: unknown): string | undefined {
      const names = this.wrappers.filter((name) => name !== undefined);
      if (names.length === 0 || !hasFields(value)) return undefined;
      return `but its union needs to be told the branch: ${names.map((name) => `{ '${name}': … }`).join(' or ')}`;
    }

    /** The index of the first branch that holds the value exactly, or else of a float branch that rounds it, or -1. */
    private branchOf(value: unknown): number {
      if (value === null || value === undefined) return this.nullBranch;
      if (this.onlyBranch >= 0) return this.onlyBranch;
      let rounding = -1;
      for (let index = 0; index < this.types.length; index++) {
        if (!this.holds(index, value)) continue;
        if (this.types[index]!.typeName !== 'float' || Math.fround(value as number) === value) return index;
        rounding = index;
      }
      return rounding;
    }

    private holds(index: number, value: unknown): boolean {
      const type = this.types[index]!;
      if (type.typeName === 'array') return Array.isArray(value);
      if (!OBJECT_KINDS.includes(type.typeName)) return type._check(value);
      const wrapper = this.wrappers[index];
      if (!hasFields(value)) return false;
      return wrapper === undefined || (Object.hasOwn(value, wrapper) && Object.keys(value).length === 1);
    }

    private wrapped(index: number, value: unknown): unknown {
      const wrapper = this.wrappers[index];
      return wrapper === undefined ? value : { [wrapper]: value };
    }

    private unwrapped(index: number, value: unknown): unknown {
      const wrapper = this.wrappers[index];
      return wrapper === undefined ? value : (value as Record<string, unknown>)[wrapper];
    }
  };
}
