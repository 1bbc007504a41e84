// Matches the fields of a writer's record with those of a reader's record.
import { messageOf } from '../../../src/base/errors.js';
import type { Field, Reader, Resolution, Type } from './avsc.js';
import { defaultReader } from './defaults.js';
import type { Input } from './input.js';
import { type FieldStep, recordReader, type Step } from './record-code.js';

/** Returns a function that reads the writer's record as the reader's. Throws, naming the field, if they do not fit. */
export function resolveFields(reader: Type, writer: Type, resolution: Resolution): (input: Input) => unknown {
  const written = new Map(writer.fields.map((field) => [field.name, field]));
  const stepsByWritten = new Map(writer.fields.map((field) => [field, [] as FieldStep[]]));
  const defaults: Step[] = [];
  for (const field of reader.fields) {
    const { name, type } = field;
    try {
      const source = sourceOf(field, written);
      if (source) stepsByWritten.get(source)!.push({ name, reader: type.createResolver(source.type, resolution) });
      else if (field.default !== undefined) defaults.push({ name, reader: { _read: defaultReader(field) } });
      else throw new Error(`it has no default, and the writer's ${writer.branchName} has no matching field`);
    } catch (cause) {
      throw new Error(`field ${name}: ${messageOf(cause)}`, { cause });
    }
  }
  const steps = [...stepsByWritten].flatMap(([{ type }, uses]): Step[] => {
    if (uses.length === 0) return [{ skipped: type }];
    // Through aliases, several of the reader's fields can read one written field. Only the last moves past it.
    return uses.map((use, index) => (index === uses.length - 1 ? use : peeking(use)));
  });
  const names = reader.fields.map(({ name }) => name);
  return recordReader(names, [...steps, ...defaults]);
}

/** The writer's field that has the name of the reader's field, or one of its aliases. */
function sourceOf(field: Field, written: ReadonlyMap<string, Field>): Field | undefined {
  const matches = [...new Set([field.name, ...field.aliases])].filter((name) => written.has(name));
  if (matches.length > 1) throw new Error(`its name and aliases match several fields: ${matches.join(', ')}`);
  return matches.length === 0 ? undefined : written.get(matches[0]!);
}

function peeking({ name, reader }: FieldStep): FieldStep {
  const _read: Reader['_read'] = (input) => {
    const { pos } = input;
    const value = reader._read(input);
    input.pos = pos;
    return value;
  };
  return { name, reader: { _read } };
}
