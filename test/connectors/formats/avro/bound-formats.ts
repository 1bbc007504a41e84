// A format used as a connector uses it, with no topic.
import type { Format } from 'keyshed';
import { onTestFinished } from 'vitest';
import { bindFormat, type FormatUse, NotYetDecodable } from '../../../../connectors/formats/format.js';
import type { JobContext, RegistrySettings } from '../../../../src/contracts/context.js';
import { read, write } from './avro-samples.js';

export function framed(id: number, body: Uint8Array = Buffer.of()): Buffer {
  const header = Buffer.alloc(5);
  header.writeUInt32BE(id, 1);
  return Buffer.concat([header, body]);
}

export class Task {
  readonly logged: string[] = [];
  private readonly stopping = new AbortController();
  private readonly context: JobContext;

  constructor({ url, username, password, token }: RegistrySettings) {
    const schemaRegistry = { url, username, password, token };
    const note = (message: string): void => void this.logged.push(message);
    const logger = { debug: note, info: note, warn: note, error: note };
    this.context = { jobName: 'test', logger, signal: this.stopping.signal, schemaRegistry } as JobContext;
    onTestFinished(() => this.stop());
  }

  stop(): void {
    this.stopping.abort();
  }

  async write<T>(format: Format<T>, topic: string, value: T, part: FormatUse['part'] = 'value'): Promise<Buffer> {
    return write(await bindFormat(format, this.context, { direction: 'write', topic, part }), value);
  }

  async reader<T>(
    format: Format<T>,
    topic = 'any',
    part: FormatUse['part'] = 'value',
  ): Promise<(message: Buffer) => Promise<T>> {
    const bound = await bindFormat(format, this.context, { direction: 'read', topic, part });
    const decode = bound.decoder();
    return async (message) => {
      try {
        return read(bound, message, decode);
      } catch (error) {
        if (!(error instanceof NotYetDecodable)) throw error;
        await error.ready;
        return read(bound, message, decode);
      }
    };
  }

  async read<T>(format: Format<T>, message: Buffer, topic?: string, part?: FormatUse['part']): Promise<T> {
    return (await this.reader(format, topic, part))(message);
  }
}
