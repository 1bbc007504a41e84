import { invalidArgument } from '../../../src/base/arguments.js';
import { KeyshedError, messageOf } from '../../../src/base/errors.js';
import { jsonEncoder } from '../json/json-encoder.js';
import { parseJson } from '../json/json-parse.js';
import { avsc, type ParseOptions, resolving, type SchemaNode, type Type, type TypeClass } from './avsc.js';
import { arrayType, mapType, recordType } from './container-types.js';
import { conversionOf } from './find-conversion.js';
import { logicalType } from './logical-type.js';
import { enumType, floatType, intType, longType, stringType } from './scalar-types.js';
import { unionType } from './union-type.js';

/** An Avro schema: its JSON as text or as a value, or the name of a primitive type. */
export type AvroSchema = string | object;

/** How Avro's values appear in a job. */
export interface AvroValueOptions {
  /** `'auto'`, unless set: a long is a number within ±(2^53 − 1) and a bigint beyond. `'bigint'`: always a bigint. */
  readonly longs?: 'auto' | 'bigint';
  /** `false` leaves decimals, dates, times and UUIDs as the bytes and numbers that they are stored as. */
  readonly logicalTypes?: boolean;
}

export function checkValueOptions({ longs = 'auto', logicalTypes = true }: AvroValueOptions, what: string): void {
  if (longs !== 'auto' && longs !== 'bigint') throw invalidArgument(`longs of ${what}`, longs, "'auto' or 'bigint'");
  if (typeof logicalTypes !== 'boolean') throw invalidArgument(`logicalTypes of ${what}`, logicalTypes, 'a boolean');
}

/** The JSON as it was given, which is what gets registered: avsc's own rendering leaves attributes out. */
export function schemaText(schema: AvroSchema | undefined, what: string): string {
  if (typeof schema === 'string') return /^[\w.]+$/.test(schema) ? `"${schema}"` : schema.replace(/^\uFEFF/, '');
  if (typeof schema !== 'object' || schema === null || ArrayBuffer.isView(schema)) {
    throw invalidArgument(what, schema, 'an Avro schema, as JSON text or as an object');
  }
  return asArgument(what, () => Buffer.from(jsonEncoder(true)(schema)).toString());
}

/** Reports a failure of `use` as a fault in the schema that a user gave. */
export function asArgument<R>(what: string, use: () => R): R {
  try {
    return use();
  } catch (cause) {
    throw new KeyshedError('INVALID_ARGUMENT', `${what} cannot be used: ${messageOf(cause)}.`, { cause });
  }
}

interface SchemaSource {
  readonly text: string;
  /** The schemas whose names it uses, each after those that it uses itself. */
  readonly referenced?: readonly string[];
  /** Set for a writer's schema, in which what Java lets through and reading does not need is put right. */
  readonly lenient?: boolean;
}

let classes: Map<unknown, TypeClass> | undefined;

export function compileSchema(source: SchemaSource, values: AvroValueOptions): Type {
  const known = (classes ??= defineClasses());
  const options: ParseOptions = {
    // One for each schema, since two versions of a record have the same name.
    registry: Object.create(null) as Record<string, Type>,
    omitRecordMethods: true,
    typeHook(given, inner) {
      if (given === undefined) throw new Error('a type is missing');
      if (Array.isArray(given)) return new (known.get('union')!)(given, inner);
      const node = (typeof given === 'string' ? { type: given } : given) as SchemaNode;
      const schema = source.lenient ? mended(node) : node;
      if (values.logicalTypes !== false && conversionOf(schema)) return new (known.get('logical')!)(schema, inner);
      const Class = known.get(schema.type === 'long' && values.longs === 'bigint' ? 'bigint long' : schema.type);
      if (Class) return new Class(schema, inner);
      // A name. Java also takes it in the form { "type": "a.Name" }.
      if (typeof schema.type !== 'string') return undefined;
      return avsc().Type.forSchema(schema.type, { ...inner, typeHook: undefined });
    },
  };
  const parse = (text: string): Type => {
    const bytes = Buffer.from(text);
    return avsc().Type.forSchema(parseJson(bytes, 0, bytes.length, true), options);
  };
  source.referenced?.forEach(parse);
  return parse(source.text);
}

/** Defaults may be invalid, and older releases of Java take any character in a namespace, such as a dash. */
function mended(schema: SchemaNode): SchemaNode {
  const { type, name, namespace, fields } = schema;
  const valid = (parts: string): string => parts.replace(/[^\w.]|(?<=^|\.)(?=\d)/g, '_');
  const fullName = (text: unknown): unknown => (typeof text === 'string' ? text.replace(/.*\./, valid) : text);
  return {
    ...schema,
    type: fullName(type),
    name: fullName(name),
    namespace: typeof namespace === 'string' ? valid(namespace) : namespace,
    fields: Array.isArray(fields) ? fields.map((field: object) => ({ ...field, default: undefined })) : fields,
  };
}

function defineClasses(): Map<unknown, TypeClass> {
  const { types } = avsc();
  const record = recordType();
  const byName = {
    null: types.NullType,
    boolean: types.BooleanType,
    int: intType(),
    long: longType(false),
    'bigint long': longType(true),
    float: floatType(),
    double: types.DoubleType,
    bytes: types.BytesType,
    string: stringType(),
    fixed: types.FixedType,
    enum: enumType(),
    array: arrayType(),
    map: mapType(),
    record,
    error: record,
    union: unionType(),
    logical: logicalType(),
  };
  return new Map(Object.entries(byName).map(([name, Class]) => [name, resolving(Class)]));
}
