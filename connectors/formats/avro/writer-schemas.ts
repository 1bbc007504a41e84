import { messageOf } from '../../../src/base/errors.js';
import { type FormatUse, NotYetDecodable } from '../format.js';
import type { SchemaRegistry } from '../registry/schema-registry.js';
import type { Type } from './avsc.js';
import type { Decode } from './codec.js';
import { fieldKindsOf } from './field-kinds.js';
import { bodyDecoder, HEADER_BYTES, schemaIdOf } from './framing.js';
import { compileSchema } from './schema.js';
import type { AvroValueOptions } from './value-options.js';

/**
 * How long the registry's answer that it has no such id is trusted, counted from the first record that is refused for
 * it. After that the registry is asked again, because it may have assigned the id in the meantime.
 */
const UNKNOWN_FOR_MS = 1000;
/** Limits how many unknown ids are remembered, because messages that are not Avro can name any number of them. */
const MAX_UNKNOWN = 10_000;

/** A schema that was fetched by its id. */
export interface WriterSchema {
  readonly decode: Decode;
  /** Undefined if the schema cannot be used. `decode` then refuses every message. */
  readonly type?: Type;
}

interface Reading {
  /** The subject to send with each id, if it is known. */
  readonly subject: string | undefined;
  /** The job's schema. Without it, each message is read as the schema that it was written with. */
  readonly reader: Type | undefined;
  readonly values: AvroValueOptions;
  /** Called, if the job has no schema, with each writer's schema that messages are read as. */
  readonly warn: (schema: Type) => void;
}

/**
 * Decodes each message with the schema that it was written with, and fetches that schema from the registry when its id
 * is first seen. `schemas` holds those schemas by id, and is shared with the format's other readers of the subject.
 */
export class WriterSchemas {
  private readonly used = new Map<number, Decode>();
  private readonly fetching = new Map<number, Promise<void>>();
  /** The ids that the registry does not have, each with the time at which a record was first refused for it. */
  private readonly unknown = new Map<number, number | undefined>();

  constructor(
    private readonly registry: SchemaRegistry,
    private readonly schemas: Map<number, WriterSchema>,
    private readonly reading: Reading,
  ) {}

  decoder(onSchema?: FormatUse['onSchema']): Decode {
    let lastId = -1;
    let decode: Decode;
    return (message, start, end) => {
      const id = schemaIdOf(message, start, end);
      if (id !== lastId) {
        decode = this.used.get(id) ?? this.firstUse(id);
        lastId = id;
        if (decode.fieldKinds) onSchema?.(decode.fieldKinds);
      }
      return decode(message, start + HEADER_BYTES, end);
    };
  }

  private firstUse(id: number): Decode {
    const { decode, type } = this.schemas.get(id) ?? this.throwMissing(id);
    if (type && !this.reading.reader) this.reading.warn(type);
    this.used.set(id, decode);
    return decode;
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
    const { subject } = this.reading;
    const found = await this.registry.schemaOf(id, subject);
    if (found === undefined) {
      if (this.unknown.size >= MAX_UNKNOWN) this.unknown.clear();
      this.unknown.set(id, undefined);
    } else if ((found.schemaType ?? 'AVRO') !== 'AVRO') {
      this.refuse(id, `is of the type ${found.schemaType}`);
    } else {
      this.compile(id, found.schema, await this.registry.referenced(found.references, found.subject ?? subject));
    }
  }

  private compile(id: number, text: string, referenced: string[]): void {
    if (this.schemas.has(id)) return;
    let problem = 'cannot be used';
    try {
      const writer = compileSchema({ text, referenced, lenient: true }, this.reading.values);
      problem = "does not fit the job's";
      const { reader } = this.reading;
      const fieldKinds = reader ? undefined : fieldKindsOf(writer);
      this.schemas.set(id, { decode: Object.assign(bodyDecoder(writer, reader), { fieldKinds }), type: writer });
    } catch (error) {
      this.refuse(id, `${problem}: ${messageOf(error)}`);
    }
  }

  /** Makes every message with this schema id a bad record. */
  private refuse(id: number, problem: string): void {
    const decode = (): never => {
      throw new Error(`its schema, number ${id}, ${problem}`);
    };
    this.schemas.set(id, { decode });
  }
}
