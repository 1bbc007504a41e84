// Loads the avsc library, and declares the members of its types that this folder uses.
//
// avsc parses schemas, resolves a writer's schema against a reader's, and generates the code for records. The other
// files of this folder extend its types wherever they would lose data or trust their input.
import { createRequire } from 'node:module';
import { messageOf } from '../../../src/base/errors.js';
import type { Input } from './input.js';

/** The buffer that avsc writes to, which it calls a `Tap`. A write past its end only advances `pos`. */
export interface Output {
  readonly buf: Buffer;
  pos: number;
  writeLong(value: number): void;
  writeString(value: string): void;
}

/** Reads one value. It is either a type, or a resolver that reads a writer's type as a reader's type. */
export interface Reader {
  _read(input: Input): unknown;
}

/** The options that avsc passes through all steps of resolving a writer's schema against a reader's. */
export interface Resolution {
  readonly ignoreNamespaces: true;
  /** The reader's type that last failed to resolve. A record uses it to name the field at fault in its error. */
  failed?: Type;
}

export interface SchemaNode {
  readonly type?: unknown;
  readonly [attribute: string]: unknown;
}

export interface ParseOptions {
  readonly registry: Record<string, Type>;
  readonly omitRecordMethods: true;
  readonly typeHook?: (schema: unknown, options: ParseOptions) => Type | undefined;
}

export type OnInvalid = (value: unknown, type: Type) => void;

/** One of avsc's types. Some members exist only on one kind of type, such as `symbols` on an enum. */
export interface Type extends Reader {
  get typeName(): string;
  readonly name: string | undefined;
  readonly branchName: string;
  readonly underlyingType: Type;
  readonly itemsType: Type;
  readonly valuesType: Type;
  readonly symbols: readonly string[];
  readonly default: string | undefined;
  readonly size: number;
  readonly fields: readonly { readonly name: string; readonly type: Type }[];
  /** Set for a logical type. */
  readonly conversion?: { readonly family: string };
  readonly recordConstructor: { prototype: unknown };
  /**
   * Writes the value at `at` and returns the position after it. If it does not fit, returns minus the missing bytes.
   */
  encode(value: unknown, bytes: Buffer, at: number): number;
  isValid(
    value: unknown,
    options: { noUndeclaredFields: true; errorHook(path: string[], value: unknown, type: Type): void },
  ): boolean;
  createResolver(writer: Type, resolution: Resolution): Reader;
  /** Keyshed's addition: says why a value is refused, where that is more helpful than naming the expected type. */
  objection?(value: unknown): string | undefined;
  _skip(input: Input): void;
  _write(output: Output, value: unknown): void;
  _check(value: unknown, flags?: number, onInvalid?: OnInvalid, path?: string[]): boolean;
  /** With `options`, converts a default value from a schema. Without, copies that default into a record. */
  _copy(value: unknown, options?: object): unknown;
  /** Gives the resolver a `_read` if this type can read what `writer` wrote. */
  _update(resolver: Reader, writer: Type, resolution: Resolution): void;
  _attrs(options: object): unknown;
  _createReader(): (input: Input) => unknown;
  _createSkipper(): (input: Input) => void;
  _createWriter(): (output: Output, value: unknown) => void;
}

export type TypeClass = new (schema?: unknown, options?: ParseOptions) => Type;

type Plain = 'Null' | 'Boolean' | 'Int' | 'Long' | 'Float' | 'Double' | 'Bytes' | 'String' | 'Fixed' | 'Enum';
type Kind = Plain | 'Array' | 'Map' | 'Record' | 'Logical' | 'WrappedUnion';

interface Avsc {
  readonly Type: TypeClass & { forSchema(schema: unknown, options: ParseOptions): Type };
  readonly types: Record<`${Kind}Type`, TypeClass>;
}

/** Loads avsc. That happens on first use, so jobs without Avro spend no time or memory on it. */
export function avsc(): Avsc {
  return createRequire(import.meta.url)('avsc') as Avsc;
}

export interface UnionType extends Type {
  readonly types: readonly Type[];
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
      try {
        if (!isUnion(writer)) return super.createResolver(writer, resolution);
        const branches = writer.types.map((branch) => {
          try {
            return this.createResolver(branch, resolution);
          } catch (error) {
            return failing(`its ${branch.branchName} does not fit the job's schema: ${messageOf(error)}`);
          }
        });
        return { _read: (input) => branches[writer.readBranch(input)]!._read(input) };
      } catch (error) {
        resolution.failed = this;
        throw error;
      }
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
