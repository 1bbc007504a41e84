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

/** An Avro schema: an object, JSON text such as the content of an `.avsc` file, or the name of a primitive type. */
export type AvroSchema = string | object;

/** The options that decide which JavaScript values stand for Avro's values. */
export interface AvroValueOptions {
  /**
   * How to read Avro's `long`. The default, `'auto'`, gives a number within ±(2^53 − 1) and a bigint beyond that.
   * `'bigint'` always gives a bigint.
   */
  readonly longs?: 'auto' | 'bigint';
  /**
   * Whether to convert decimals, dates, times and UUIDs to text or Dates. The default is true. With false, they stay
   * the bytes and numbers that Avro stores.
   */
  readonly logicalTypes?: boolean;
}

export function checkValueOptions({ longs = 'auto', logicalTypes = true }: AvroValueOptions, what: string): void {
  if (longs !== 'auto' && longs !== 'bigint') throw invalidArgument(`longs of ${what}`, longs, "'auto' or 'bigint'");
  if (typeof logicalTypes !== 'boolean') throw invalidArgument(`logicalTypes of ${what}`, logicalTypes, 'a boolean');
}

/** The user's schema as JSON text. This text is what gets registered, because avsc's rendering drops attributes. */
export function schemaText(schema: AvroSchema | undefined, what: string): string {
  if (typeof schema === 'string') return /^[\w.]+$/.test(schema) ? `"${schema}"` : schema.replace(/^\uFEFF/, '');
  if (typeof schema !== 'object' || schema === null || ArrayBuffer.isView(schema)) {
    throw invalidArgument(what, schema, 'an Avro schema, as JSON text or as an object');
  }
  return asArgument(what, () => Buffer.from(jsonEncoder(true)(schema)).toString());
}

/** Runs `use`, and reports any error as INVALID_ARGUMENT for the schema that `what` names. */
export function asArgument<R>(what: string, use: () => R): R {
  try {
    return use();
  } catch (cause) {
    throw new KeyshedError('INVALID_ARGUMENT', `${what} cannot be used: ${messageOf(cause)}.`, { cause });
  }
}

interface SchemaSource {
  readonly text: string;
  /** The schemas that define the named types in `text`. Each comes after the schemas that it depends on. */
  readonly referenced?: readonly string[];
  /** Set for a writer's schema. Flaws that Java accepts, and that do not matter for reading, are then repaired. */
  readonly lenient?: boolean;
}

let classes: Map<unknown, TypeClass> | undefined;

/** Parses a schema with avsc, using this folder's extended types in place of avsc's own. */
export function compileSchema(source: SchemaSource, values: AvroValueOptions): Type {
  const known = (classes ??= defineClasses());
  const options: ParseOptions = {
    // Each schema gets its own table of named types, because two versions of a record have the same name.
    registry: Object.create(null) as Record<string, Type>,
    omitRecordMethods: true,
    typeHook(given, inner) {
      if (given === undefined) throw new Error('a type is missing');
      if (Array.isArray(given)) return new (known.get('union')!)(given, inner);
      const node = (typeof given === 'string' ? { type: given } : given) as SchemaNode;
      const schema = source.lenient ? repaired(node) : node;
      if (values.logicalTypes !== false && conversionOf(schema)) return new (known.get('logical')!)(schema, inner);
      const Class = known.get(schema.type === 'long' && values.longs === 'bigint' ? 'bigint long' : schema.type);
      if (Class) return new Class(schema, inner);
      // What remains is a reference to a named type. Java also accepts a reference in the form { "type": "a.Name" }.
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

/**
 * Makes a writer's schema acceptable to avsc. It drops the fields' defaults, which may be invalid and are never used
 * for reading. It also replaces the invalid characters, such as dashes, that older Java releases allow in a namespace.
 */
function repaired(schema: SchemaNode): SchemaNode {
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
