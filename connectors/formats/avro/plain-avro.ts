import { checkOptions } from '../../../src/base/arguments.js';
import { copying, type Decoder, type Format } from '../format.js';
import { decoderOf, encoderOf, resolve } from './codec.js';
import {
  asArgument,
  type AvroSchema,
  type AvroValueOptions,
  checkValueOptions,
  compileSchema,
  schemaText,
} from './schema.js';

interface PlainAvroOptions extends AvroValueOptions {
  /** The schema of the job's records. */
  readonly schema: AvroSchema;
  /** For reading: the schema that the messages were written with, if it is another. */
  readonly writerSchema?: AvroSchema;
}

/** Avro's binary encoding with nothing around it, as Flink's `avro` format has it. No registry is involved. */
export function plainAvro<T = unknown>(options: PlainAvroOptions): Format<T> {
  checkOptions(options, 'plainAvro', ['schema', 'writerSchema', 'longs', 'logicalTypes']);
  checkValueOptions(options, 'plainAvro');
  const text = schemaText(options.schema, 'The schema of plainAvro');
  const type = asArgument('The schema of plainAvro', () => compileSchema({ text }, options));
  const what = 'The writerSchema of plainAvro';
  const written = options.writerSchema === undefined ? undefined : schemaText(options.writerSchema, what);
  const reader =
    written === undefined
      ? type
      : asArgument(what, () => resolve(type, compileSchema({ text: written, lenient: true }, options)));
  return {
    name: 'Avro',
    decoder: () => copying(decoderOf(reader) as Decoder<T>),
    encoder: () => encoderOf(type),
  };
}
