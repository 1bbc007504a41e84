// Java's Avro, as a reader and writer that shares no code with ours.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { delimiter, join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { kafkaClasspath } from '../../services/index.js';
import { cached } from '../../services/system/cache.js';
import { jdkProgram } from '../../services/system/java.js';
import { copyArtifact } from '../../services/system/maven.js';
import { JVM_OPTIONS } from './registry.js';

const AVRO_VERSION = '1.12.1';

/** A schema is an object, the name of a primitive type, or JSON text on one line. */
export interface JavaAvro {
  /** The schema as Java writes it, which is the text that its serializers register. */
  print(schema: unknown): Promise<string>;
  /** `text` is Avro's JSON encoding or, for a logical type, what Java's class for it parses. */
  write(schema: unknown, text: string): Promise<Buffer>;
  /** The value as Java prints it. */
  show(schema: unknown, bytes: Buffer): Promise<string>;
  /** One value, in the usual form and with its arrays and maps in blocks. */
  random(schema: unknown, seed: number): Promise<Buffer[]>;
  /** What `reader` makes of the bytes, written with `reader`. */
  resolve(writer: unknown, bytes: Buffer, reader: unknown): Promise<Buffer>;
  close(): Promise<void>;
}

function textOf(schema: unknown): string {
  return typeof schema === 'string' && !/^\w+$/.test(schema) ? schema : JSON.stringify(schema);
}

export async function startJavaAvro(): Promise<JavaAvro> {
  // Kafka's jars include those that Avro needs.
  const others = await kafkaClasspath();
  const folder = await cached(`avro-${AVRO_VERSION}`, (into, scratch) =>
    copyArtifact(`org.apache.avro:avro:${AVRO_VERSION}`, into, scratch),
  );
  const env = { ...process.env, CLASSPATH: join(folder, `avro-${AVRO_VERSION}.jar`) + delimiter + others };
  const program = fileURLToPath(new URL('JavaAvro.java', import.meta.url));
  const child = spawn(await jdkProgram('java'), [...JVM_OPTIONS, program], { env, stdio: ['pipe', 'pipe', 'inherit'] });
  const closed = once(child, 'close');
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();

  async function ask(command: string, schema: unknown, ...words: string[]): Promise<string> {
    child.stdin.write(`${[command, textOf(schema), ...words].join('\t')}\n`);
    const line = ((await lines.next()).value as string | undefined) ?? '-It has ended.';
    if (line.startsWith('+')) return line.slice(1);
    throw new Error(`Java's Avro failed: ${line.slice(1)}`);
  }
  const bytesOf = (digits: string): Buffer => Buffer.from(digits, 'hex');
  return {
    print: (schema) => ask('print', schema),
    write: async (schema, text) => bytesOf(await ask('write', schema, text)),
    show: (schema, bytes) => ask('show', schema, bytes.toString('hex')),
    random: async (schema, seed) => (await ask('random', schema, String(seed))).split(' ').map(bytesOf),
    resolve: async (writer, bytes, reader) =>
      bytesOf(await ask('resolve', writer, bytes.toString('hex'), textOf(reader))),
    async close() {
      child.stdin.end();
      await closed;
    },
  };
}
