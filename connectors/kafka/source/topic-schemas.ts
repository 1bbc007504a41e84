import { isRecordFault } from '../../../src/contracts/bad-records.js';
import type { JobContext } from '../../../src/contracts/context.js';
import { readRange } from '../../../src/contracts/read-range.js';
import type { FieldDeclaration } from '../../../src/contracts/source.js';
import type { FieldKind, FieldKinds, PathStep } from '../../../src/keys/field-kinds.js';
import { bindFormat, type Decoder, type Format, type FormatUse, NotYetDecodable } from '../../formats/format.js';
import type { ReadOptions } from './read-options.js';

/** How many offsets at each end of a partition are searched for a schema that has the wanted field. */
const SEARCHED_OFFSETS = 1000;

type FindTopics = (job: JobContext) => Promise<readonly string[]>;

/**
 * Connects a Kafka source's formats to the aggregations downstream. Returns the source's `declarationOf`, and the
 * formats that its readers must use in place of the given ones, so that the schemas which they meet become known.
 */
export function declaringFormats<T>(
  options: ReadOptions & { readonly format: Format<T> },
  findTopics: FindTopics,
): {
  formats: { format: Format<T>; keyFormat?: object };
  declarationOf: (path: readonly PathStep[]) => FieldDeclaration[];
} {
  const values = new TopicSchemas(options.format, 'value', findTopics);
  const keys = options.keyFormat && new TopicSchemas(options.keyFormat as Format<unknown>, 'key', findTopics);
  return {
    formats: { format: values.format, keyFormat: keys?.format },
    declarationOf(path) {
      if (!options.messages) return [values.declarationOf(path)];
      const part = path[0]?.name === 'value' ? values : path[0]?.name === 'key' ? keys : undefined;
      return part ? [part.declarationOf(path.slice(1))] : [];
    },
  };
}

/**
 * What this process knows of the schemas of one source's keys or values.
 *
 * A schema that only the registry has becomes known when a task of this process decodes a message with it. But an
 * aggregation may get its records from another worker, or from an exchange that was filled before a restart. It then
 * calls `lookUp`, which finds the schema through the messages in the source's topics.
 */
class TopicSchemas<T> {
  readonly format: Format<T>;
  private readonly schemas = new Set<FieldKinds>();
  private readonly fields: { readonly path: readonly PathStep[]; readonly kinds: Set<FieldKind> }[] = [];

  constructor(
    given: Format<T>,
    private readonly part: FormatUse['part'],
    private readonly findTopics: FindTopics,
  ) {
    if (given.fieldKinds) this.schemas.add(given.fieldKinds);
    const onSchema = (schema: FieldKinds): void => this.learn(schema);
    this.format =
      given.bind && !given.fieldKinds
        ? { ...given, bind: (job, use) => given.bind!(job, { ...use, onSchema }) }
        : given;
  }

  declarationOf(path: readonly PathStep[]): FieldDeclaration {
    const kinds = new Set([...this.schemas].flatMap((schema) => schema(path)));
    if (!this.format.bind || this.format.fieldKinds) return { kinds };
    this.fields.push({ path, kinds });
    return { kinds, lookUp: (job) => this.decodeUntil(job, () => kinds.size > 0) };
  }

  private learn(schema: FieldKinds): void {
    if (this.schemas.has(schema)) return;
    this.schemas.add(schema);
    for (const { path, kinds } of this.fields) for (const kind of schema(path)) kinds.add(kind);
  }

  /** Decodes the newest and then the oldest messages of each partition, only to learn their schemas. */
  private async decodeUntil(job: JobContext, found: () => boolean): Promise<void> {
    const { log, signal } = job;
    for (const topic of found() ? [] : await this.findTopics(job)) {
      const decode = (await bindFormat(this.format, job, { direction: 'read', topic, part: this.part })).decoder();
      const [starts, ends] = await Promise.all([log.offsets(topic, 'earliest'), log.offsets(topic, 'stable')]);
      for (const [partition, start] of starts.entries()) {
        const end = ends[partition] ?? start;
        const newest = Math.max(start, end - SEARCHED_OFFSETS);
        for (const [from, to] of [
          [newest, end],
          [start, Math.min(newest, start + SEARCHED_OFFSETS)],
        ] as const) {
          if (found()) return;
          for await (const message of readRange(log, { topic, partition }, from, to, signal)) {
            await decodeForSchema(decode, message[this.part]);
            if (found()) return;
          }
        }
      }
    }
  }
}

/** A message that cannot be decoded is passed over here. The source's own reader reports it. */
async function decodeForSchema(decode: Decoder<unknown>, bytes: Buffer): Promise<void> {
  for (;;) {
    try {
      return void decode(bytes, 0, bytes.length);
    } catch (error) {
      if (error instanceof NotYetDecodable) await error.ready;
      else if (isRecordFault(error)) return;
      else throw error;
    }
  }
}
