import { KeyshedError } from '../../../src/base/errors.js';
import type { JobContext } from '../../../src/contracts/context.js';
import { copying, type Format, type FormatUse } from '../format.js';
import { type Address, addressOf } from '../registry/address.js';
import { Requests } from '../registry/requests.js';
import { SchemaRegistry } from '../registry/schema-registry.js';
import { unionWarning } from './ambiguous-unions.js';
import type { Type } from './avsc.js';
import { fieldKindsOf } from './field-kinds.js';
import { framedEncoder } from './framing.js';
import { type AvroOptions, checkAvroOptions, subjectOf, subjectToRead } from './options.js';
import { asArgument, compileSchema, schemaText } from './schema.js';
import { type WriterSchema, WriterSchemas } from './writer-schemas.js';

const SCHEMA_OPTION = 'The schema of avro';

/** What one `avro()` format has fetched from one registry. All tasks of the process that use the format share it. */
interface RegistryCache {
  readonly answers: Map<string, Promise<unknown>>;
  /** By subject and then by id, because the same id names different schemas in different contexts of a registry. */
  readonly schemas: Map<string | undefined, Map<number, WriterSchema>>;
}

/**
 * The Avro format with a schema registry, as Confluent's serializers write and read it: each message starts with the id
 * of its schema. It works only in Kafka sources and sinks. For Avro without a registry, use `plainAvro`.
 *
 * Set the registry's address in `KEYSHED_SCHEMA_REGISTRY_URL`, or in the option `registry`. A sink needs the option
 * `schema`, and by default registers that schema. The type argument is not checked against the schema.
 *
 * @example
 * ```ts
 * type Order = { id: number; total: number };
 *
 * const format = avro<Order>({
 *   registry: 'http://localhost:8081',
 *   schema: {
 *     type: 'record',
 *     name: 'Order',
 *     fields: [
 *       { name: 'id', type: 'long' },
 *       { name: 'total', type: 'double' },
 *     ],
 *   },
 * });
 * env
 *   .fromSource(kafkaSource({ topic: 'orders', format }))
 *   .filter((order) => order.total >= 1000)
 *   .sinkTo(kafkaSink({ topic: 'large-orders', format }));
 * ```
 */
export function avro<T = unknown>(options: AvroOptions = {}): Format<T> {
  checkAvroOptions(options);
  const { references = [], register = true } = options;
  const text = options.schema === undefined ? undefined : schemaText(options.schema, SCHEMA_OPTION);
  const ownAddress = options.registry === undefined ? undefined : addressOf(options.registry);
  const compile = (referenced: string[]): Type | undefined =>
    text === undefined ? undefined : asArgument(SCHEMA_OPTION, () => compileSchema({ text, referenced }, options));
  const selfContained = references.length === 0 ? compile([]) : undefined;
  const cachesByUrl = new Map<string, RegistryCache>();
  const warnOfUnions = unionWarning('avro');

  async function bind(job: JobContext, use: FormatUse): Promise<Format<T>> {
    const address = ownAddress ?? addressOfJob(job);
    const cache: RegistryCache = cachesByUrl.get(address.url) ?? { answers: new Map(), schemas: new Map() };
    cachesByUrl.set(address.url, cache);
    const registry = new SchemaRegistry(new Requests(address, job), cache.answers);
    const type = selfContained ?? compile(await registry.referenced(references, options.subject));
    const warn = (schema: Type): void => warnOfUnions(schema, job, use.topic);
    if (type) warn(type);
    if (use.direction === 'read') {
      if (type) use.onSchema?.(fieldKindsOf(type));
      const subject = subjectToRead(options, type, use);
      const schemas = cache.schemas.get(subject) ?? new Map<number, WriterSchema>();
      cache.schemas.set(subject, schemas);
      const writers = new WriterSchemas(registry, schemas, { subject, reader: type, values: options, warn });
      return { ...format, decoder: () => copying(writers.decoder(use.onSchema) as () => T) };
    }
    if (text === undefined || type === undefined) {
      throw new KeyshedError('INVALID_ARGUMENT', `avro needs a schema to write topic ${use.topic}.`);
    }
    const body = references.length > 0 ? { schema: text, references } : { schema: text };
    const id = await registry.idOf(subjectOf(options, type, use), body, register);
    return { ...format, encoder: () => framedEncoder(type, id) };
  }

  const fieldKinds = selfContained && fieldKindsOf(selfContained);
  const format: Format<T> = { name: 'Avro', decoder: unbound, encoder: unbound, bind, fieldKinds };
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

/** Takes the place of the decoder and the encoder until a Kafka source or sink has called `bind`. */
function unbound(): never {
  throw new KeyshedError(
    'INVALID_ARGUMENT',
    'avro works only as the format of a Kafka source or sink, which looks its schemas up. plainAvro works anywhere.',
  );
}
