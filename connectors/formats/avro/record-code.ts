// Generates the functions that read and write one kind of record. With a line of code for each field, V8 sees only one
// type at each call and one shape of object, which a loop over the fields would not give it.
//
// A field's name enters the code only as a string literal, through `literalName` or `JSON.stringify`.
import { generate, literalName } from '../../../src/values/generated-code.js';
import { type Field, invalid, type Output, type Reader, type Type } from './avsc.js';
import { descend, hasFields } from './container-types.js';
import type { Input } from './input.js';

/** Reads the value of the field `name`. */
export interface FieldStep {
  readonly name: string;
  readonly reader: Reader;
}

/** One step of reading a record: it reads a field, or skips a written value that the reader has no field for. */
export type Step = FieldStep | { readonly skipped: Type };

/** Returns a function that takes the steps in order, and makes an object with its fields in the order of `names`. */
export function recordReader(names: readonly string[], steps: readonly Step[]): (input: Input) => unknown {
  const variables = new Map(names.map((name, index) => [name, `v${index}`]));
  const lines = steps.map((step, index) =>
    'skipped' in step ? `t${index}._skip(input);` : `const ${variables.get(step.name)} = t${index}._read(input);`,
  );
  const fields = names.map((name) => `${literalName(name)}: ${variables.get(name)}`);
  return compile(
    Object.fromEntries(steps.map((step, index) => [`t${index}`, 'skipped' in step ? step.skipped : step.reader])),
    `(input) => {\ninput.enter();\n${lines.join('\n')}\ninput.leave();\nreturn {${fields.join(', ')}};\n}`,
  );
}

export function recordSkipper(fields: readonly Field[]): (input: Input) => void {
  const lines = fields.map((_, index) => `t${index}._skip(input);`);
  return compile(typesOf(fields), `(input) => {\ninput.enter();\n${lines.join('\n')}\ninput.leave();\n}`);
}

/** `defaults` has, for each field with a default, the bytes to write if an object leaves the field out. */
export function recordWriter(
  fields: readonly Field[],
  defaults: readonly (Buffer | undefined)[],
): (output: Output, record: unknown) => void {
  const names = fields.map(({ name }) => name);
  const lines = names.map((name, index) => {
    const literal = JSON.stringify(name);
    const value = name in Object.prototype ? `fieldValue(record, ${literal})` : `record[${literal}]`;
    if (defaults[index] === undefined) return `t${index}._write(output, ${value});`;
    return `const v${index} = ${value};
      if (v${index} === undefined) output.writeFixed(defaults[${index}]);
      else t${index}._write(output, v${index});`;
  });
  return compile(
    { ...typesOf(fields), names, defaults, fieldValue, hasFields, undeclaredField, invalid, descend },
    `(output, record) => {
      if (!hasFields(record) || undeclaredField(record, names) !== undefined) throw invalid();
      descend(output, 1);
      ${lines.join('\n')}
      descend(output, -1);
    }`,
  );
}

/** A field's value. What every object inherits, such as `constructor` or `__proto__`, counts as a field left out. */
export function fieldValue(record: Record<string, unknown>, name: string): unknown {
  const value = record[name];
  if (!(name in Object.prototype) || Object.hasOwn(record, name)) return value;
  return name === '__proto__' || typeof value === 'function' ? undefined : value;
}

/** The name of the first field that has a value but is not among `names`. */
export function undeclaredField(value: Record<string, unknown>, names: readonly string[]): string | undefined {
  let index = 0;
  // Fields usually come in the schema's order, so comparing with the next name mostly saves the search.
  for (const name in value) {
    if (name !== names[index++] && !names.includes(name) && value[name] !== undefined) return name;
  }
  return undefined;
}

/** The fields' types, under the names `t0`, `t1` and so on. */
function typesOf(fields: readonly Field[]): Record<string, Type> {
  return Object.fromEntries(fields.map(({ type }, index) => [`t${index}`, type]));
}

/** Evaluates `expression` with each property of `scope` as a variable. */
function compile<F>(scope: Record<string, unknown>, expression: string): F {
  const make = generate<(...values: unknown[]) => F>(Object.keys(scope), `return ${expression};`);
  if (!make) throw new Error('Avro needs to generate code, which --disallow-code-generation-from-strings forbids');
  return make(...Object.values(scope));
}
