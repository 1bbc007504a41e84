import { show } from '../../../src/base/show.js';
import type { FieldKinds } from '../../../src/keys/field-kinds.js';
import { TooDeep } from '../limits.js';
import { isUnion, type Reader, type Type } from './avsc.js';
import { Input } from './input.js';
import { isValidName } from './names.js';

/** An encoder writes many values into one buffer of this size, a slab, which saves an allocation for each value. */
const SLAB_BYTES = 64 * 1024;

export interface Decode {
  (bytes: Buffer, start: number, end: number): unknown;
  /** Set if the records have their writer's schema, and not one that the job gave. */
  readonly fieldKinds?: FieldKinds;
}

/** Returns a reader that converts data in the `writer` schema to the `reader` schema. Throws if they do not fit. */
export function resolve(reader: Type, writer: Type): Reader {
  return reader.createResolver(writer, { records: new Map() });
}

export function decoderOf(reader: Reader): Decode {
  const input = new Input();
  return (bytes, start, end) => {
    input.begin(bytes, start, end);
    const value = reader._read(input);
    input.finish();
    return value;
  };
}

/**
 * Returns an encoder whose results all start with `prefix`. Each result is a view of bytes that are never overwritten,
 * so the caller may keep it.
 */
export function encoderOf(type: Type, prefix: Uint8Array = new Uint8Array()): (value: unknown) => Uint8Array {
  let slab = Buffer.alloc(0);
  let memory = slab.buffer;
  let used = 0;

  function write(value: unknown): number {
    try {
      return type.encode(value, slab, used + prefix.length);
    } catch (error) {
      if (!(error instanceof TooDeep)) throwFirstMismatch(type, value);
      throw error;
    }
  }

  return (value) => {
    let end = write(value);
    while (end < 0) {
      slab = Buffer.allocUnsafeSlow(Math.max(SLAB_BYTES, slab.length - end - used));
      memory = slab.buffer;
      used = 0;
      end = write(value);
    }
    const start = used;
    for (let index = 0; index < prefix.length; index++) slab[start + index] = prefix[index]!;
    used = end;
    return new Uint8Array(memory, start, end - start);
  };
}

/**
 * Throws an error that names the first part of the record that does not fit the schema. This is a second pass over a
 * record that has failed, so valid records do not pay for tracking the path.
 */
function throwFirstMismatch(root: Type, record: unknown): void {
  root.isValid(record, {
    noUndeclaredFields: true,
    errorHook(path, value, type) {
      const steps = path.map((step) =>
        isValidName(step) ? `.${step}` : `[${/^\d+$/.test(step) ? step : JSON.stringify(step)}]`,
      );
      const found = value === undefined ? 'missing' : show(value);
      const objection = value === undefined ? undefined : type.objection?.(value);
      throw new Error(`value${steps.join('')} is ${found}, ${objection ?? `but the schema has ${describe(type)}`}`);
    },
  });
}

function describe(type: Type): string {
  if (isUnion(type)) return type.types.map(describe).join(' or ');
  if (type.typeName === 'enum') return `one of ${show(type.symbols)}`;
  if (type.typeName === 'fixed') return `a Buffer of ${type.size} bytes`;
  return type.typeName === 'bytes' ? 'a Buffer' : type.branchName;
}
