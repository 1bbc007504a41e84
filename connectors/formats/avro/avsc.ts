// Loads the avsc library, and declares the members of its types that this folder uses.
//
// avsc has the primitive types, arrays and maps, their rules of resolution, and the buffer that values are written to.
// The other files of this folder extend those types wherever they would lose data or trust their input. They also add
// the types that have names, unions and logical types, as subclasses of avsc's `Type`. No name is ever given to avsc's
// constructors, which would put it into generated code.
import { createRequire } from 'node:module';
import { messageOf } from '../../../src/base/errors.js';
import type { Conversion } from './conversion.js';
import type { Input } from './input.js';

/** The buffer that avsc writes to, which it calls a `Tap`. A write past its end only advances `pos`. */
export interface Output {
  readonly buf: Buffer;
  pos: number;
  writeLong(value: number): void;
  writeFixed(bytes: Buffer): void;
}

/** Reads one value. It is either a type, or a resolver that reads a writer's type as a reader's type. */
export interface Reader {
  _read(input: Input): unknown;
}

/** The options that avsc passes through all steps of resolving a writer's schema against a reader's. */
export interface Resolution {
  /** For each of the reader's records and each of the writer's, the resolver, or the reason why there is none. */
  readonly records: Map<Type, Map<Type, Reader | Error>>;
}

export interface SchemaNode {
  readonly type?: unknown;
  readonly [attribute: string]: unknown;
}

export interface Field {
  readonly name: string;
  readonly type: Type;
  readonly aliases: readonly string[];
  /** The default as the schema's JSON gives it, or undefined if there is none. */
  readonly default: unknown;
}

export type OnInvalid = (value: unknown, type: Type) => void;

/** One of avsc's types. Some members exist only on one kind of type, such as `symbols` on an enum. */
export interface Type extends Reader {
  get typeName(): string;
  readonly name: string | undefined;
  readonly aliases: readonly string[];
  readonly branchName: string;
  readonly underlyingType: Type;
  readonly itemsType: Type;
  readonly valuesType: Type;
  readonly symbols: readonly string[];
  readonly size: number;
  readonly fields: readonly Field[];
  /** Set for a logical type. */
  readonly conversion?: Conversion;
  /**
   * Writes the value at `at` and returns the position after it. If it does not fit, returns minus the missing bytes.
   */
  encode(value: unknown, bytes: Buffer, at: number): number;
  toBuffer(value: unknown): Buffer;
  isValid(
    value: unknown,
    options: { noUndeclaredFields: true; errorHook(path: string[], value: unknown, type: Type): void },
  ): boolean;
  createResolver(writer: Type, resolution: Resolution): Reader;
  /** Keyshed's addition: says why a value is refused, where that is more helpful than naming the expected type. */
  objection?(value: unknown): string | undefined;
  /** Keyshed's addition, for a type that accepts several spellings of a value: whether this is the one that is read. */
  isAsRead?(value: unknown): boolean;
  _skip(input: Input): void;
  _write(output: Output, value: unknown): void;
  _check(value: unknown, flags?: number, onInvalid?: OnInvalid, path?: string[]): boolean;
  /** Gives the resolver a `_read` if this type can read what `writer` wrote. */
  _update(resolver: Reader, writer: Type, resolution: Resolution): void;
  _attrs(options: object): unknown;
  /** Called by avsc to show a type with no name in an error. With undefined, avsc shows only the kind of type. */
  _deref(schema: unknown, options: object): unknown;
}

export type TypeClass = new (schema?: unknown) => Type;

type Kind = 'Null' | 'Boolean' | 'Int' | 'Long' | 'Float' | 'Double' | 'Bytes' | 'String' | 'Array' | 'Map';

interface Avsc {
  readonly Type: TypeClass;
  readonly types: Record<`${Kind}Type`, TypeClass>;
}

/** Loads avsc. That happens on first use, so jobs without Avro spend no time or memory on it. */
export function avsc(): Avsc {
  return createRequire(import.meta.url)('avsc') as Avsc;
}

export interface UnionType extends Type {
  readonly types: readonly Type[];
  /** For each branch, the name that its values are wrapped in, if any. */
  readonly wrappers: readonly (string | undefined)[];
  readBranch(input: Input): number;
}

export function isUnion(type: Type): type is UnionType {
  return type.typeName === 'union';
}

/**
 * Extends a type so that it reads a writer's union as Java does: a branch that does not fit the reader's schema fails
 * only the records that use that branch. avsc would refuse the whole schema.
 */
export function resolving(Base: TypeClass): TypeClass {
  return class extends Base {
    override createResolver(writer: Type, resolution: Resolution): Reader {
      if (!isUnion(writer)) return super.createResolver(writer, resolution);
      const branches = writer.types.map((branch) => {
        try {
          return this.createResolver(branch, resolution);
        } catch (error) {
          return failing(`its ${branch.branchName} does not fit the job's schema: ${messageOf(error)}`);
        }
      });
      return { _read: (input) => branches[writer.readBranch(input)]!._read(input) };
    }
  };
}

/** A reader that throws `message` for every value. */
export function failing(message: string): { _read: () => never } {
  return {
    _read: () => {
      throw new Error(message);
    },
  };
}

/** Ends a `_check` of a value with no parts to check: reports the value if it is invalid, and returns `valid`. */
export function verdict(valid: boolean, value: unknown, type: Type, onInvalid: OnInvalid | undefined): boolean {
  if (!valid) onInvalid?.(value, type);
  return valid;
}

/** The error that `_write` throws for a value that does not fit. `encoderOf` replaces it with a detailed error. */
export function invalid(): Error {
  return new Error('the value does not fit its type');
}
