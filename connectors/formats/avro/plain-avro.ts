import { checkOptions } from '../../../src/base/arguments.js';
import { copying, type Decoder, type Format } from '../format.js';
import { unionWarning } from './ambiguous-unions.js';
import { decoderOf, encoderOf, resolve } from './codec.js';
import { fieldKindsOf } from './field-kinds.js';
import { asArgument, type AvroSchema, compileSchema, schemaText } from './schema.js';
import { type AvroValueOptions, checkValueOptions, VALUE_OPTIONS } from './value-options.js';

/** The options of `plainAvro`. */
interface PlainAvroOptions extends AvroValueOptions {
  /** The schema of the job's records: an object, JSON text, or the name of a primitive type. */
  readonly schema: AvroSchema;
  /** The schema that the messages were written with, used only for reading. The default is `schema`. */
  readonly writerSchema?: AvroSchema;
}

/**
 * The Avro format without a schema registry: each message is one value in Avro's binary encoding, with no schema id
 * before it. Flink's `avro` format writes the same bytes. It does not read Avro container files.
 *
 * @example
 * ```ts
 * type Reading = { celsius: number };
 *
 * const format = plainAvro<Reading>({
 *   schema: { type: 'record', name: 'Reading', fields: [{ name: 'celsius', type: 'double' }] },
 * });
 * env.fromSource(kafkaSource({ topic: 'readings', format })).print();
 * ```
 */
export function plainAvro<T = unknown>(options: PlainAvroOptions): Format<T> {
  checkOptions(options, 'plainAvro', ['schema', 'writerSchema', ...VALUE_OPTIONS]);
  checkValueOptions(options, 'plainAvro');
  const text = schemaText(options.schema, 'The schema of plainAvro');
  const type = asArgument('The schema of plainAvro', () => compileSchema({ text }, options));
  const what = 'The writerSchema of plainAvro';
  const written = options.writerSchema === undefined ? undefined : schemaText(options.writerSchema, what);
  const reader =
    written === undefined
      ? type
      : asArgument(what, () => resolve(type, compileSchema({ text: written, lenient: true }, options)));
  const warnOfUnions = unionWarning('plainAvro');
  const format: Format<T> = {
    name: 'Avro',
    fieldKinds: fieldKindsOf(type),
    decoder: () => copying(decoderOf(reader) as Decoder<T>),
    encoder: () => encoderOf(type),
    bind(job, { topic }) {
      warnOfUnions(type, job, topic);
      return Promise.resolve(format);
    },
  };
  return format;
}
