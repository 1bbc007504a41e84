import { KeyshedError } from '../../../src/base/errors.js';
import type { JobContext } from '../../../src/contracts/context.js';
import { copying, type Format, type FormatUse } from '../format.js';
import { type Address, addressOf } from '../registry/address.js';
import { Requests } from '../registry/requests.js';
import { SchemaRegistry } from '../registry/schema-registry.js';
import type { Type } from './avsc.js';
import type { Decode } from './codec.js';
import { framedEncoder } from './framing.js';
import { type AvroOptions, checkAvroOptions, subjectOf } from './options.js';
import { asArgument, compileSchema, schemaText } from './schema.js';
import { WriterSchemas } from './writer-schemas.js';

const SCHEMA = 'The schema of avro';

/** What one format has learned from one registry. */
interface Learned {
  readonly answers: Map<string, Promise<unknown>>;
  readonly decoders: Map<number, Decode>;
}

/** Avro with a schema registry, as Confluent's serializers write and read it. */
export function avro<T = unknown>(options: AvroOptions = {}): Format<T> {
  checkAvroOptions(options);
  const { references = [], register = true } = options;
  const text = options.schema === undefined ? undefined : schemaText(options.schema, SCHEMA);
  const ownAddress = options.registry === undefined ? undefined : addressOf(options.registry);
  const compile = (referenced: string[]): Type | undefined =>
    text === undefined ? undefined : asArgument(SCHEMA, () => compileSchema({ text, referenced }, options));
  const selfContained = references.length === 0 ? compile([]) : undefined;
  const learnedByUrl = new Map<string, Learned>();

  async function bind(job: JobContext, use: FormatUse): Promise<Format<T>> {
    const address = ownAddress ?? addressOfJob(job);
    const learned: Learned = learnedByUrl.get(address.url) ?? { answers: new Map(), decoders: new Map() };
    learnedByUrl.set(address.url, learned);
    const registry = new SchemaRegistry(new Requests(address, job), learned.answers);
    const type = selfContained ?? compile(await registry.referenced(references));
    if (use.direction === 'read') {
      const writers = new WriterSchemas(registry, learned.decoders, type, options);
      return { ...format, decoder: () => copying(writers.decoder() as () => T) };
    }
    if (text === undefined || type === undefined) {
      throw new KeyshedError('INVALID_ARGUMENT', `avro needs a schema to write topic ${use.topic}.`);
    }
    const body = references.length > 0 ? { schema: text, references } : { schema: text };
    const id = await registry.idOf(subjectOf(options, type, use), body, register);
    return { ...format, encoder: () => framedEncoder(type, id) };
  }

  const format: Format<T> = { name: 'Avro', decoder: unbound, encoder: unbound, bind };
  return format;
}

function addressOfJob(job: JobContext): Address {
  if (job.schemaRegistry) return addressOf(job.schemaRegistry);
  throw new KeyshedError(
    'INVALID_ARGUMENT',
    'avro needs a schema registry. Set KEYSHED_SCHEMA_REGISTRY_URL, or give it the option registry. ' +
      'For Avro without a registry, use plainAvro.',
  );
}

function unbound(): never {
  throw new KeyshedError(
    'INVALID_ARGUMENT',
    'avro works only as the format of a Kafka source or sink, which looks its schemas up. plainAvro works anywhere.',
  );
}
