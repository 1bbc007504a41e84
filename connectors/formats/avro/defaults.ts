// A field's default is JSON in the schema. It is encoded to Avro's bytes once. A writer copies those bytes, and a
// reader decodes them, so a default gives exactly the value and the union branch that a message with the same bytes
// would.
import { messageOf } from '../../../src/base/errors.js';
import { show } from '../../../src/base/show.js';
import { MAX_NESTING, TooDeep } from '../limits.js';
import { avsc, type Field, isUnion, type Type } from './avsc.js';
import { decoderOf } from './codec.js';
import { hasFields } from './container-types.js';

/** JSON has no NaN or infinities, so Java writes them as text. Java also reads other numbers from text. */
const NUMBER_AS_TEXT = /^(NaN|[+-]?(Infinity|(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?))$/;

/** The bytes of a field's default. Throws if the default does not fit the field's type. */
export function encodeDefault(field: Field): Buffer {
  try {
    return encode(field.type, field.default, true, 0);
  } catch (cause) {
    const problem = `field ${field.name} cannot have the default ${show(field.default)}: ${messageOf(cause)}`;
    throw new Error(problem, { cause });
  }
}

/**
 * Returns a function that gives the default for one record. Records do not share a default that could be modified.
 * Throws if the default has no value of its logical type, as with a decimal of no bytes, which Java's parser allows.
 */
export function defaultReader(field: Field): () => unknown {
  const [bytes, decode] = [encodeDefault(field), decoderOf(field.type)];
  const read = (): unknown => decode(bytes, 0, bytes.length);
  try {
    const value = read();
    return typeof value === 'object' && value !== null ? read : () => value;
  } catch (cause) {
    throw new Error(`its default cannot be read: ${messageOf(cause)}`, { cause });
  }
}

/** `loosely` allows what Java also allows: a number given as text, and text of the wrong length for a fixed type. */
function encode(type: Type, json: unknown, loosely: boolean, depth: number): Buffer {
  if (depth > MAX_NESTING) throw new TooDeep('it contains itself, or');
  const part = (partType: Type, value: unknown): Buffer => encode(partType, value, loosely, depth + 1);
  const { typeName } = type;
  if (isUnion(type)) return encodeUnion(type.types, json, loosely, depth);
  if (typeName === 'logical') return encode(type.underlyingType, json, loosely, depth);
  if (typeName === 'array' && Array.isArray(json)) return block(json.map((item) => part(type.itemsType, item)));
  if (typeName === 'map' && hasFields(json)) {
    const entry = ([key, value]: [string, unknown]): Buffer =>
      Buffer.concat([long(Buffer.byteLength(key)), Buffer.from(key), part(type.valuesType, value)]);
    return block(Object.entries(json).map(entry));
  }
  if ((typeName === 'record' || typeName === 'error') && hasFields(json)) {
    return Buffer.concat(
      type.fields.map((field) => {
        const value = Object.hasOwn(json, field.name) ? json[field.name] : field.default;
        if (value === undefined) throw new Error(`it lacks the field ${field.name}`);
        return part(field.type, value);
      }),
    );
  }
  const value = scalarOf(type, json, loosely);
  if (!type._check(value)) throw new Error(`${show(json)} is not a value of ${type.branchName}`);
  return type.toBuffer(value);
}

/**
 * A default belongs to the first branch that it fits, as Avro allows since version 1.12. An exact fit comes before a
 * loose one, so `"NaN"` is text if the union has a string branch.
 */
function encodeUnion(branches: readonly Type[], json: unknown, loosely: boolean, depth: number): Buffer {
  for (const loose of loosely ? [false, true] : [false]) {
    for (const [index, branch] of branches.entries()) {
      try {
        return Buffer.concat([long(index), encode(branch, json, loose, depth)]);
      } catch (error) {
        if (error instanceof TooDeep) throw error;
      }
    }
  }
  throw new Error('it fits no branch');
}

function scalarOf({ typeName, size }: Type, json: unknown, loosely: boolean): unknown {
  if (typeName === 'float' || typeName === 'double') {
    const isText = loosely && typeof json === 'string' && NUMBER_AS_TEXT.test(json);
    return isText || typeof json === 'bigint' ? Number(json) : json;
  }
  if (typeof json !== 'string' || (typeName !== 'bytes' && typeName !== 'fixed')) return json;
  // Each character stands for one byte. `concat` cuts the bytes to the given length, or pads them with zeros.
  const bytes = Buffer.from(json, 'latin1');
  return typeName === 'fixed' && loosely ? Buffer.concat([bytes], size) : bytes;
}

function block(items: readonly Buffer[]): Buffer {
  return items.length === 0 ? long(0) : Buffer.concat([long(items.length), ...items, long(0)]);
}

let longs: Type | undefined;

function long(value: number): Buffer {
  return (longs ??= new (avsc().types.LongType)()).toBuffer(value);
}
