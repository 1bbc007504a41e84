import { invalidArgument } from '../../../src/base/arguments.js';
import { KeyshedError, messageOf } from '../../../src/base/errors.js';
import { copyValue } from '../../../src/values/copy-value.js';
import { jsonEncoder } from '../json/json-encoder.js';
import { parseJson } from '../json/json-parse.js';
import type { Type } from './avsc.js';
import { parseSchemas } from './schema-parser.js';
import type { AvroValueOptions } from './value-options.js';

/** Matches a JSON string too, so that a `//` inside a string is not taken for a comment. */
const STRING_OR_COMMENT = /"[^"\\]*(?:\\.[^"\\]*)*"|\/\/[^\n\r]*|\/\*[^]*?\*\//g;

/** An Avro schema: an object, JSON text such as the content of an `.avsc` file, or the name of a primitive type. */
export type AvroSchema = string | object;

/** The user's schema as JSON text. This text is what gets registered, so it keeps every attribute. */
export function schemaText(schema: AvroSchema | undefined, what: string): string {
  if (typeof schema === 'string') {
    return /^[\p{L}\p{Nd}_.]+$/u.test(schema) ? `"${schema}"` : withoutComments(schema.replace(/^\uFEFF/, ''));
  }
  if (typeof schema !== 'object' || schema === null || ArrayBuffer.isView(schema)) {
    throw invalidArgument(what, schema, 'an Avro schema, as JSON text or as an object');
  }
  return asArgument(what, () => Buffer.from(jsonEncoder(true)(withNumbersAsText(schema))).toString());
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
  /** Set for a writer's schema. Flaws that do not matter for reading are then accepted. */
  readonly lenient?: boolean;
}

export function compileSchema(
  { text, referenced = [], lenient = false }: SchemaSource,
  values: AvroValueOptions,
): Type {
  const schemas = [...referenced, text].map((each) => {
    const bytes = Buffer.from(withoutComments(each));
    return parseJson(bytes, 0, bytes.length, true);
  });
  return parseSchemas(schemas, values, lenient);
}

/** Java allows comments in a schema. They become spaces, so that the position in a syntax error stays right. */
function withoutComments(text: string): string {
  return text.replace(STRING_OR_COMMENT, (match) => (match.startsWith('"') ? match : ' '.repeat(match.length)));
}

/** Copies a schema, with each NaN and infinity as the text that Java writes for it. JSON has no such numbers. */
function withNumbersAsText(schema: object): object {
  return copyValue(schema, (node, inner) => {
    const spelled = (part: unknown): unknown =>
      typeof part === 'number' && !Number.isFinite(part) ? String(part) : inner(part);
    if (Array.isArray(node)) return node.map(spelled);
    if (Object.getPrototypeOf(node) !== Object.prototype) return undefined;
    return Object.fromEntries(Object.entries(node).map(([name, part]) => [name, spelled(part)]));
  });
}
