// Kafka's Java client, as a reader and writer that shares no code with ours.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import type { Header } from '../../src/contracts/log.js';
import { kafkaClasspath } from '../services/index.js';
import { jdkProgram } from '../services/system/java.js';

export interface TextRecord {
  partition: number;
  offset: number;
  key: string | null;
  value: string | null;
  timestamp: number;
}

export interface RawRecord extends Omit<TextRecord, 'key' | 'value'> {
  key: Buffer | null;
  value: Buffer | null;
  headers: Header[];
}

export interface NewRecord {
  partition: number;
  key?: string | Buffer | null;
  value: string | Buffer | null;
  /** The present time if left out. */
  timestamp?: number | bigint;
  headers?: readonly Header[];
}

/** Settings of the Java producer, by Kafka's names. */
export type ProducerSettings = Record<string, string | number>;

export interface JavaTransactions {
  /** Begins a transaction if none is open, and resolves when the records are acknowledged. */
  send(topic: string, records: readonly NewRecord[]): Promise<void>;
  commit(): Promise<void>;
  abort(): Promise<void>;
}

/** One ACL, in the names of Kafka's enumerations: `TRANSACTIONAL_ID`, `DESCRIBE_CONFIGS`. */
export interface Right {
  type: string;
  name: string;
  prefixed: boolean;
  operation: string;
}

type Base64 = string | null;
type WireRecord = [number, number, number, Base64, Base64, [string, Base64][]];

const JVM_OPTIONS = [
  '-XX:+UseSerialGC',
  '-XX:TieredStopAtLevel=1',
  '-XX:-UsePerfData',
  '-Xmx1g',
  '-Dorg.slf4j.simpleLogger.defaultLogLevel=error',
];

/** Starting takes seconds and a call far less, so start one for a whole test file. Calls run one at a time. */
export class JavaClient {
  private readonly waiting: { resolve(result: unknown): void; reject(error: Error): void }[] = [];
  private readonly exited: Promise<void>;
  private failure: Error | undefined;

  static async start(brokers: readonly string[]): Promise<JavaClient> {
    const program = fileURLToPath(new URL('JavaClient.java', import.meta.url));
    const env = { ...process.env, CLASSPATH: await kafkaClasspath() };
    return new JavaClient(spawn(await jdkProgram('java'), [...JVM_OPTIONS, program, brokers.join(',')], { env }));
  }

  private constructor(private readonly child: ChildProcessWithoutNullStreams) {
    let stderr = '';
    child.stderr.on('data', (data: Buffer) => (stderr = (stderr + data.toString()).slice(-4000)));
    child.on('error', (error) => (stderr += error.message));
    // A write to a program that has ended fails, and the handler below says why it ended.
    child.stdin.on('error', () => undefined);
    createInterface({ input: child.stdout }).on('line', (line) => {
      const { result, error } = JSON.parse(line) as { result?: unknown; error?: string };
      const caller = this.waiting.shift();
      if (error === undefined) caller?.resolve(result);
      else caller?.reject(new Error(`The Java client failed: ${error}`));
    });
    this.exited = new Promise((resolve) =>
      child.on('close', () => {
        this.failure = new Error(`The Java client has ended. ${stderr}`);
        for (const caller of this.waiting.splice(0)) caller.reject(this.failure);
        resolve();
      }),
    );
  }

  /** All that is committed and lies before any open transaction, by partition and offset. */
  async readCommitted(topic: string): Promise<TextRecord[]> {
    return (await this.readRaw(topic)).map(({ partition, offset, key, value, timestamp }) => ({
      partition,
      offset,
      key: key?.toString() ?? null,
      value: value?.toString() ?? null,
      timestamp,
    }));
  }

  /** As `readCommitted`, with bytes and headers. `from` is an offset in every partition. */
  async readRaw(topic: string, from?: number): Promise<RawRecord[]> {
    const records = await this.call<WireRecord[]>({ do: 'read', topic, from });
    return records
      .map(([partition, offset, timestamp, key, value, headers]) => ({
        partition,
        offset,
        timestamp,
        key: fromBase64(key),
        value: fromBase64(value),
        headers: headers.map(([name, bytes]) => ({ key: name, value: fromBase64(bytes) })),
      }))
      .sort((a, b) => a.partition - b.partition || a.offset - b.offset);
  }

  /** Outside any transaction. Calls with equal settings share a producer. */
  produce(topic: string, records: readonly NewRecord[], settings: ProducerSettings = {}): Promise<void> {
    const wire = records.map(({ partition, timestamp, key = null, value, headers = [] }) => [
      partition,
      timestamp?.toString() ?? null,
      toBase64(key),
      toBase64(value),
      headers.map((header) => [header.key, toBase64(header.value)]),
    ]);
    return this.call({ do: 'send', producer: JSON.stringify(settings), settings, topic, records: wire });
  }

  /** A new transactional producer. */
  transactions(given: ProducerSettings = {}): JavaTransactions {
    const settings = { 'transactional.id': randomUUID(), ...given };
    const producer = JSON.stringify(settings);
    return {
      send: (topic, records) => this.produce(topic, records, settings),
      commit: () => this.call({ do: 'commit', producer }),
      abort: () => this.call({ do: 'abort', producer }),
    };
  }

  /** By `topic-partition`. */
  groupOffsets(group: string): Promise<Record<string, number>> {
    return this.call({ do: 'groupOffsets', group });
  }

  /** The protocol type of every group, as `kafka-groups --list` shows them. */
  groups(): Promise<Record<string, string>> {
    return this.call({ do: 'groups' });
  }

  /** What `kafka-consumer-groups --list` shows. */
  consumerGroups(): Promise<string[]> {
    return this.call({ do: 'consumerGroups' });
  }

  /** `replicas` lists each partition's brokers, its leader first. */
  createTopic(topic: string, replicas: readonly number[][]): Promise<void> {
    return this.call({ do: 'createTopic', topic, replicas });
  }

  /** Makes the first of `replicas` the leader. */
  moveLeader(topic: string, partition: number, replicas: readonly number[]): Promise<void> {
    return this.call({ do: 'moveLeader', topic, partition, replicas });
  }

  /** For both SCRAM mechanisms. Like `allow`, it needs a broker with an authorizer. */
  addScramUser(user: string, password: string): Promise<void> {
    return this.call({ do: 'addScramUser', user, password });
  }

  /** Resolves when the broker has the ACLs. */
  allow(user: string, rights: readonly Right[]): Promise<void> {
    return this.call({ do: 'allow', user, rights });
  }

  close(): Promise<void> {
    this.child.stdin.end();
    if (this.waiting.length > 0) this.child.kill();
    return this.exited;
  }

  private call<Result>(command: object): Promise<Result> {
    if (this.failure !== undefined) return Promise.reject(this.failure);
    this.child.stdin.write(`${JSON.stringify(command)}\n`);
    return new Promise((resolve, reject) => this.waiting.push({ resolve, reject }));
  }
}

function toBase64(payload: string | Buffer | null): Base64 {
  return payload === null ? null : Buffer.from(payload).toString('base64');
}

function fromBase64(text: Base64): Buffer | null {
  return text === null ? null : Buffer.from(text, 'base64');
}
