import { checkInteger, checkName, checkOptions, invalidArgument } from '../../../src/base/arguments.js';
import { KeyshedError } from '../../../src/base/errors.js';
import type { RegistrySettings } from '../../../src/contracts/context.js';
import type { FormatUse } from '../format.js';
import type { SchemaReference } from '../registry/schema-registry.js';
import type { Type } from './avsc.js';
import { type AvroSchema, type AvroValueOptions, checkValueOptions } from './schema.js';

const STRATEGIES = ['topic', 'record', 'topic-record'] as const;

export interface AvroOptions extends AvroValueOptions {
  /** The schema of the job's records. A source can do without, and then reads each message as it was written. */
  readonly schema?: AvroSchema;
  /** The named types that `schema` uses and does not define. */
  readonly references?: readonly SchemaReference[];
  /**
   * Where a sink registers its schema. `'topic'`, unless set: `<topic>-value` or `<topic>-key`. `'record'`: the
   * schema's full name. `'topic-record'`: `<topic>-<full name>`.
   */
  readonly subjectNameStrategy?: (typeof STRATEGIES)[number];
  /** A subject of any other name. */
  readonly subject?: string;
  /** `false` makes a sink only look its schema up, and fail if the subject lacks it. */
  readonly register?: boolean;
  /** In place of the job's registry, and of its login. */
  readonly registry?: string | RegistrySettings;
}

export function checkAvroOptions(options: AvroOptions): void {
  const known = ['schema', 'references', 'subjectNameStrategy', 'subject', 'register', 'registry'] as const;
  checkOptions(options, 'avro', [...known, 'longs', 'logicalTypes']);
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

/** As Confluent's TopicNameStrategy, RecordNameStrategy and TopicRecordNameStrategy name it. */
export function subjectOf(options: AvroOptions, type: Type, { topic, part }: FormatUse): string {
  const { subject, subjectNameStrategy: strategy = 'topic' } = options;
  if (strategy === 'topic') return subject ?? `${topic}-${part}`;
  if (type.typeName === 'record') return strategy === 'record' ? type.branchName : `${topic}-${type.branchName}`;
  throw invalidArgument('subjectNameStrategy of avro', strategy, "'topic' for a schema that is not a record");
}
