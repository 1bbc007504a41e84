import {
  avsc,
  invalid,
  isUnion,
  type OnInvalid,
  type Output,
  type Reader,
  type Resolution,
  resolving,
  type Type,
  type UnionType,
  verdict,
} from './avsc.js';
import { hasFields } from './container-types.js';
import type { Input } from './input.js';

const OBJECT_KINDS = ['record', 'error', 'map'];

/**
 * A union type whose values are simply the values of its branches. There is one exception: if several branches are
 * records or maps, nothing would tell their values apart, so each is wrapped as `{ [branch name]: value }`. With
 * `wrapAll`, every branch but null is wrapped, if the union has more than one such branch.
 *
 * avsc's unions wrap either all branches or none, and even wrap `[null, int, long]`.
 */
export function unionType(): new (types: readonly Type[], wrapAll: boolean) => UnionType {
  return class extends resolving(avsc().Type) implements UnionType {
    readonly wrappers: readonly (string | undefined)[];
    private readonly nullBranch: number;
    /**
     * The index of the only branch besides null, or -1 if there is not exactly one. It saves searching for the branch.
     */
    private readonly onlyBranch: number;

    constructor(
      readonly types: readonly Type[],
      wrapAll: boolean,
    ) {
      super();
      checkBranches(types);
      const others = types.filter(({ typeName }) => typeName !== 'null');
      const wrapped = wrapAll ? others : types.filter(({ typeName }) => OBJECT_KINDS.includes(typeName));
      this.wrappers = types.map((type) => (wrapped.length > 1 && wrapped.includes(type) ? type.branchName : undefined));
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
      if (wrapper !== undefined) path?.push(wrapper);
      const valid = this.types[index]!._check(this.unwrapped(index, value), flags, onInvalid, path);
      if (wrapper !== undefined) path?.pop();
      return valid;
    }

    /**
     * As in Java, a branch with the full name of the writer's type, or with that name as an alias, is preferred to one
     * that the value can be promoted to.
     */
    override _update(resolver: Reader, writer: Type, resolution: Resolution): void {
      const name = writer.branchName;
      const same =
        this.types.find(({ branchName }) => branchName === name) ??
        this.types.find((type) => (type.underlyingType ?? type).aliases?.includes(name));
      for (const type of same ? [same] : this.types) {
        try {
          const branch = type.createResolver(writer, resolution);
          const index = this.types.indexOf(type);
          resolver._read = (input) => this.wrapped(index, branch._read(input));
          return;
        } catch (error) {
          if (same) throw error;
        }
      }
    }

    override _deref(_schema: unknown, options: object): unknown {
      return this.types.map((type) => type._attrs(options));
    }

    override objection(value: unknown): string | undefined {
      const names = this.wrappers.filter((name) => name !== undefined);
      const allWrapped = names.length === this.types.length - (this.nullBranch < 0 ? 0 : 1);
      if (names.length === 0 || value === null || !(allWrapped || hasFields(value))) return undefined;
      return `but its union needs to be told the branch: ${names.map((name) => `{ '${name}': … }`).join(' or ')}`;
    }

    /**
     * The index of the branch to write the value to, or -1. That is the first branch from which the very same value
     * would be read. Failing that, it is the first that accepts the value in another spelling, such as a number for a
     * decimal, and last a float branch that rounds it.
     */
    private branchOf(value: unknown): number {
      if (value === null || value === undefined) return this.nullBranch;
      if (this.onlyBranch >= 0) return this.onlyBranch;
      let accepting = -1;
      let rounding = -1;
      for (let index = 0; index < this.types.length; index++) {
        if (!this.holds(index, value)) continue;
        const type = this.types[index]!;
        if (this.wrappers[index] !== undefined || comesBack(type, value)) return index;
        if (type.typeName === 'float') rounding = index;
        else if (accepting < 0) accepting = index;
      }
      return accepting < 0 ? rounding : accepting;
    }

    private holds(index: number, value: unknown): boolean {
      const type = this.types[index]!;
      const wrapper = this.wrappers[index];
      if (wrapper !== undefined) {
        return hasFields(value) && Object.hasOwn(value, wrapper) && Object.keys(value).length === 1;
      }
      if (type.typeName === 'array') return Array.isArray(value);
      return OBJECT_KINDS.includes(type.typeName) ? hasFields(value) : type._check(value);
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

/** Whether a value that the type accepts is read back as the very same value after it is written. */
export function comesBack(type: Type, value: unknown): boolean {
  if (type.typeName === 'int') return !Object.is(value, -0);
  if (type.typeName === 'float') return Object.is(Math.fround(value as number), value);
  return type.isAsRead?.(value) ?? true;
}

function checkBranches(types: readonly Type[]): void {
  if (types.some(isUnion)) throw new Error('unions cannot be directly nested');
  const names = types.map(({ branchName }) => branchName);
  const repeated = names.find((name, index) => names.indexOf(name) !== index);
  if (repeated !== undefined) throw new Error(`duplicate union branch name: ${repeated}`);
}
