import { invalidArgument } from '../base/arguments.js';
import { KeyshedError } from '../base/errors.js';
import { show } from '../base/show.js';
import type { PathStep } from './field-kinds.js';
import { type AnyKeyType, type KeySpec, TUPLE, UNDECLARED } from './key-type.js';
import { type AnyType, isKeyType } from './type-info.js';

type Container = Record<string | number, unknown>;

/**
 * Reads and writes the field of a record that a user has named. The path is a field's name, a tuple position (`1`,
 * `f1`, or `_2`, which counts from one), or several of those with dots between. It may end in the wildcard `*` or `_`.
 */
export class Field {
  readonly steps: readonly PathStep[];

  /**
   * `method` is the API method to name in errors. `type` is the stream's declared type, if it has one. A path that the
   * declared type lacks is refused at once.
   */
  constructor(
    readonly path: string | number,
    private readonly method: string,
    private readonly type: AnyType | undefined,
  ) {
    const valid =
      typeof path === 'number'
        ? Number.isInteger(path) && path >= 0
        : typeof path === 'string' && !/^$|^\.|\.\.|\.$/.test(path);
    if (!valid)
      throw invalidArgument(`The field for ${method}`, path, "a position from 0, or a path such as 'address.zip'");
    const names = String(path).split('.');
    const wildcard = /^[*_]$/.test(names.at(-1)!);
    this.steps = names.slice(0, wildcard ? -1 : undefined).map((name) => {
      const [, prefix, digits] = /^([f_]?)(\d+)$/.exec(name) ?? [];
      return {
        name,
        position: digits === undefined ? undefined : Number(digits) - Number(prefix === '_'),
        orWhole: path === 0,
      };
    });
    this.declaredType();
  }

  /** The type that `returns` declared for this field, if any. */
  declaredType(): AnyType | undefined {
    let type = this.type;
    for (const step of this.steps) {
      if (!type?.fields) return type && isKeyType(type) && this.path === 0 ? type : undefined;
      type = (type.fields as Container)[
        this.slot(type.fields, step, 'INVALID_PLAN', `the declared ${type.name}`)
      ] as AnyType;
    }
    return type;
  }

  get(record: unknown): unknown {
    if (this.isWhole(record)) return record;
    let value = record;
    for (const step of this.steps) value = (value as Container)[this.slot(value, step)];
    return value;
  }

  /** Sets the field in place and returns the record. If the path names the whole record, it returns `value`. */
  set(record: unknown, value: unknown): unknown {
    if (this.isWhole(record)) return value;
    let container = record;
    for (const step of this.steps.slice(0, -1)) container = (container as Container)[this.slot(container, step)];
    (container as Container)[this.slot(container, this.steps.at(-1)!)] = value;
    return record;
  }

  toString(): string {
    return show(this.path);
  }

  /** Whether the path names the record itself. As in Flink, position 0 does so for a record that has no fields. */
  private isWhole(record: unknown): boolean {
    return this.steps.length === 0 || (this.path === 0 && (typeof record !== 'object' || record instanceof Date));
  }

  /** The index or property name that a step stands for in `value`. Throws if `value` has no such field. */
  private slot(
    value: unknown,
    { name, position }: PathStep,
    code: 'INVALID_PLAN' | 'FIELD_MISSING' = 'FIELD_MISSING',
    shown?: string,
  ): string | number {
    const isTuple = Array.isArray(value);
    if (
      isTuple
        ? position !== undefined && position in value
        : typeof value === 'object' && value !== null && name in value
    ) {
      return isTuple ? position! : name;
    }
    const has = isTuple
      ? `has the positions 0 to ${value.length - 1}`
      : typeof value === 'object' && value !== null
        ? `has the fields ${Object.keys(value).slice(0, 20).join(', ')}`
        : 'has no fields';
    throw new KeyshedError(
      code,
      `${this.method} asks for ${this.toString()}, but there is no ${show(name)} in ${shown ?? show(value)}, which ${has}.`,
    );
  }
}

/**
 * The key for `keyBy` with fields. One field with a simple value is the key itself. Otherwise, as in Flink, the key is
 * a tuple of all the simple values in the fields, with an object's values ordered by their names.
 */
export function keyOfFields(fields: readonly Field[], given: AnyKeyType): KeySpec {
  const select = (record: unknown): unknown => {
    const first = fields[0]!.get(record);
    if (fields.length === 1 && !hasParts(first)) return first;
    const leaves = leavesOf(first, []);
    for (let i = 1; i < fields.length; i++) leavesOf(fields[i]!.get(record), leaves);
    return leaves;
  };
  return {
    select,
    fields: fields.map(({ path }) => String(path)),
    type: given === UNDECLARED ? declaredKeyType(fields) : given,
  };
}

function hasParts(value: unknown): value is Container {
  return (
    Array.isArray(value) ||
    (typeof value === 'object' && value !== null && Object.keys(value).length > 0 && !ArrayBuffer.isView(value))
  );
}

function partsOf<T>(container: readonly T[] | Readonly<Record<string, T>>): readonly T[] {
  return Array.isArray(container)
    ? container
    : Object.keys(container)
        .sort()
        .map((name) => (container as Record<string, T>)[name]!);
}

function leavesOf(value: unknown, leaves: unknown[]): unknown[] {
  if (!hasParts(value)) leaves.push(value);
  else for (const part of partsOf(value)) leavesOf(part, leaves);
  return leaves;
}

function declaredKeyType(fields: readonly Field[]): AnyKeyType {
  const leafTypes = (type: AnyType | undefined): (AnyType | undefined)[] =>
    type?.fields ? partsOf(type.fields).flatMap(leafTypes) : [type];
  const declared = fields.map((field) => field.declaredType());
  const leaves = declared.flatMap(leafTypes).map((type) => (type && isKeyType(type) ? type : UNDECLARED));
  if (leaves.every((type) => type === UNDECLARED) || declared.includes(undefined)) return UNDECLARED;
  return fields.length === 1 && !declared[0]!.fields ? leaves[0]! : TUPLE(...leaves);
}
