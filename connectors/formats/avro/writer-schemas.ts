import { messageOf } from '../../../src/base/errors.js';
import { type FormatUse, NotYetDecodable } from '../format.js';
import type { SchemaRegistry } from '../registry/schema-registry.js';
import type { Type } from './avsc.js';
import type { Decode } from './codec.js';
import { fieldKindsOf } from './field-kinds.js';
import { bodyDecoder, HEADER_BYTES, schemaIdOf } from './framing.js';
import { type AvroValueOptions, compileSchema } from './schema.js';

/**
 * How long the registry's answer that it has no such id is trusted, counted from the first record that is refused for
 * it. After that the registry is asked again, because it may have assigned the id in the meantime.
 */
const UNKNOWN_FOR_MS = 1000;
/** Limits how many unknown ids are remembered, because messages that are not Avro can name any number of them. */
const MAX_UNKNOWN = 10_000;

/**
 * Decodes each message with the schema that it was written with, and fetches that schema from the registry when its id
 * is first seen. `decoders` holds a decoder for each id, and is shared with the format's other readers in the process.
 */
export class WriterSchemas {
  private readonly fetching = new Map<number, Promise<void>>();
  /** The ids that the registry does not have, each with the time at which a record was first refused for it. */
  private readonly unknown = new Map<number, number | undefined>();

  constructor(
    private readonly registry: SchemaRegistry,
    private readonly decoders: Map<number, Decode>,
    private readonly reader: Type | undefined,
    private readonly values: AvroValueOptions,
  ) {}

  decoder(onSchema?: FormatUse['onSchema']): Decode {
    let lastId = -1;
    let decode: Decode;
    return (message, start, end) => {
      const id = schemaIdOf(message, start, end);
      if (id !== lastId) {
        decode = this.decoders.get(id) ?? this.throwMissing(id);
        lastId = id;
        if (decode.fieldKinds) onSchema?.(decode.fieldKinds);
      }
      return decode(message, start + HEADER_BYTES, end);
    };
  }

  /**
   * For an id with no decoder. Refuses the record if the id is known not to exist, or else starts to fetch the schema.
   */
  private throwMissing(id: number): never {
    if (this.unknown.has(id)) {
      const now = performance.now();
      const since = this.unknown.get(id) ?? now;
      this.unknown.set(id, since);
      if (now - since < UNKNOWN_FOR_MS) throw new Error(`the registry at ${this.registry.url} has no schema ${id}`);
      this.unknown.delete(id);
    }
    if (!this.fetching.has(id))
      this.fetching.set(
        id,
        this.fetch(id).finally(() => this.fetching.delete(id)),
      );
    throw new NotYetDecodable(this.fetching.get(id)!);
  }

  private async fetch(id: number): Promise<void> {
    const found = await this.registry.schemaOf(id);
    if (found === undefined) {
      if (this.unknown.size >= MAX_UNKNOWN) this.unknown.clear();
      this.unknown.set(id, undefined);
    } else if ((found.schemaType ?? 'AVRO') !== 'AVRO') {
      this.refuse(id, `is of the type ${found.schemaType}`);
    } else {
      this.compile(id, found.schema, await this.registry.referenced(found.references));
    }
  }

  private compile(id: number, text: string, referenced: string[]): void {
    if (this.decoders.has(id)) return;
    let problem = 'cannot be used';
    try {
      const writer = compileSchema({ text, referenced, lenient: true }, this.values);
      problem = "does not fit the job's";
      const fieldKinds = this.reader ? undefined : fieldKindsOf(writer);
      this.decoders.set(id, Object.assign(bodyDecoder(writer, this.reader), { fieldKinds }));
    } catch (error) {
      this.refuse(id, `${problem}: ${messageOf(error)}`);
    }
  }

  /** Makes every message with this schema id a bad record. */
  private refuse(id: number, problem: string): void {
    this.decoders.set(id, () => {
      throw new Error(`its schema, number ${id}, ${problem}`);
    });
  }
}
