// avsc parses schemas, resolves one against another, and generates the code for records. Its types are extended where
// they would lose data or trust their input. This file loads it, and declares the members that the extensions use.
import { createRequire } from 'node:module';
import { messageOf } from '../../../src/base/errors.js';
import type { Input } from './input.js';

/** avsc's `Tap`. Writing past its end does nothing but move `pos`. */
export interface Output {
  readonly buf: Buffer;
  pos: number;
  writeLong(value: number): void;
  writeString(value: string): void;
}

export interface Reader {
  _read(input: Input): unknown;
}

/** Shared by all steps of resolving one schema against another. */
export interface Resolution {
  readonly ignoreNamespaces: true;
  /** The reader's type that last failed, by which a record finds the field to name. */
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

/** Some members belong to one kind of type only. */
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
  readonly recordConstructor: { prototype: unknown };
  /** Gives the position after the value, or minus the number of bytes that were lacking. */
  encode(value: unknown, bytes: Buffer, at: number): number;
  isValid(
    value: unknown,
    options: { noUndeclaredFields: true; errorHook(path: string[], value: unknown, type: Type): void },
  ): boolean;
  createResolver(writer: Type, resolution: Resolution): Reader;
  /** Ours: a better reason for refusing a value than the name of the type. */
  objection?(value: unknown): string | undefined;
  _skip(input: Input): void;
  _write(output: Output, value: unknown): void;
  _check(value: unknown, flags?: number, onInvalid?: OnInvalid, path?: string[]): boolean;
  /** With options it reads a default from a schema; without, it copies one for a record. */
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

/** Loaded on first use, which spares every job without Avro the time and the memory. */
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
 * Makes a type read a writer's union as Java does: a branch that it cannot read fails only the records that use it.
 * avsc refuses the whole schema.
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

export function failing(message: string): { _read: () => never } {
  return {
    _read: () => {
      throw new Error(message);
    },
  };
}

/** The end of a `_check` that looks no deeper. */
export function verdict(valid: boolean, value: unknown, type: Type, onInvalid: OnInvalid | undefined): boolean {
  if (!valid) onInvalid?.(value, type);
  return valid;
}

/** The encoder replaces this with an error that has the place and the reason. */
export function invalid(): Error {
  return new Error('the value does not fit its type');
}
