import { checkInteger, checkName, checkOptions, invalidArgument } from '../../../src/base/arguments.js';
import { KeyshedError } from '../../../src/base/errors.js';
import type { RegistrySettings } from '../../../src/contracts/context.js';
import type { FormatUse } from '../format.js';
import type { SchemaReference } from '../registry/schema-registry.js';
import type { Type } from './avsc.js';
import type { AvroSchema } from './schema.js';
import { type AvroValueOptions, checkValueOptions, VALUE_OPTIONS } from './value-options.js';

/** The ways to name a schema's subject in the registry: after the topic, after the record type, or after both. */
const STRATEGIES = ['topic', 'record', 'topic-record'] as const;

/** The options of `avro`. */
export interface AvroOptions extends AvroValueOptions {
  /**
   * The schema of the job's records: an object, JSON text, or the name of a primitive type. A sink needs it. A source
   * converts each message to this schema, or without it reads each message with the schema that it was written with.
   */
  readonly schema?: AvroSchema;
  /** Where the registry has the named types that `schema` uses but does not define. By default there are none. */
  readonly references?: readonly SchemaReference[];
  /**
   * How to name the subject, which is the name under which the registry keeps the versions of a schema.
   *
   * - `'topic'` (the default): `<topic>-value`, or `<topic>-key` for keys.
   * - `'record'`: the full name of the schema's record.
   * - `'topic-record'`: `<topic>-<full name>`.
   */
  readonly subjectNameStrategy?: (typeof STRATEGIES)[number];
  /**
   * The exact name of the subject. Set either this or `subjectNameStrategy`. A source sends the subject with each
   * schema id, so a name such as `:.linked:orders-value` makes the registry look the id up in the context `.linked`.
   */
  readonly subject?: string;
  /**
   * Whether a sink registers its schema. The default is true. With false, the sink only looks the schema up, and the
   * job fails if the subject does not have it.
   */
  readonly register?: boolean;
  /**
   * The schema registry to use: a URL, `{ url, username, password }` or `{ url, token }`. The default is the job's
   * registry, from `KEYSHED_SCHEMA_REGISTRY_URL`. The job's login is never sent to a registry that is set here.
   */
  readonly registry?: string | RegistrySettings;
}

export function checkAvroOptions(options: AvroOptions): void {
  const known = ['schema', 'references', 'subjectNameStrategy', 'subject', 'register', 'registry'] as const;
  checkOptions(options, 'avro', [...known, ...VALUE_OPTIONS]);
  checkValueOptions(options, 'avro');
  const { references = [], subjectNameStrategy: strategy, subject, register = true } = options;
  if (strategy !== undefined && !STRATEGIES.includes(strategy)) {
    throw invalidArgument('subjectNameStrategy of avro', strategy, "'topic', 'record' or 'topic-record'");
  }
  if (subject !== undefined) checkName(subject, 'subject of avro');
  if (subject !== undefined && strategy !== undefined) {
    throw new KeyshedError('INVALID_ARGUMENT', 'avro takes a subject or a subjectNameStrategy, not both.');
  }
  if (typeof register !== 'boolean') throw invalidArgument('register of avro', register, 'a boolean');
  if (!Array.isArray(references as unknown) || (references.length > 0 && options.schema === undefined)) {
    throw invalidArgument('references of avro', references, 'a list of { name, subject, version }, beside a schema');
  }
  for (const reference of references) {
    checkOptions(reference, 'A reference of avro', ['name', 'subject', 'version']);
    checkName(reference.name, "A reference's name");
    checkName(reference.subject, "A reference's subject");
    checkInteger(reference.version, "A reference's version", 1);
  }
}

/**
 * The subject for a sink's schema. It follows Confluent's TopicNameStrategy, RecordNameStrategy or
 * TopicRecordNameStrategy.
 */
export function subjectOf(options: AvroOptions, type: Type | undefined, { topic, part }: FormatUse): string {
  const { subject, subjectNameStrategy: strategy = 'topic' } = options;
  if (strategy === 'topic') return subject ?? `${topic}-${part}`;
  if (type?.typeName === 'record') return strategy === 'record' ? type.branchName : `${topic}-${type.branchName}`;
  throw invalidArgument('subjectNameStrategy of avro', strategy, "'topic' for a schema that is not a record");
}

/**
 * The subject that a source sends with a schema id. It is undefined if subjects are named after records, and the job
 * has no schema of a record to take the name from.
 */
export function subjectToRead(options: AvroOptions, type: Type | undefined, use: FormatUse): string | undefined {
  const byTopic = (options.subjectNameStrategy ?? 'topic') === 'topic';
  return byTopic || type?.typeName === 'record' ? subjectOf(options, type, use) : undefined;
}
