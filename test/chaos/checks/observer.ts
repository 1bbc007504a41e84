// Observes the cluster through Kafka's Java client, which shares no code with Keyshed and does not go through the
// proxy.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { kafkaClasspath } from '../../services/index.js';
import { jdkProgram } from '../../services/system/java.js';
import type { Watch } from '../rig/watch.js';

export interface PartitionState {
  topic: string;
  partition: number;
  leader: number;
  inSync: number;
}

type Line = { records?: [topic: string, value: string][]; answer?: unknown; error?: string };

const JVM_OPTIONS = [
  '-XX:+UseSerialGC',
  '-XX:TieredStopAtLevel=1',
  '-XX:-UsePerfData',
  '-Xmx256m',
  '-Dorg.slf4j.simpleLogger.defaultLogLevel=error',
];

export class Observer {
  private readonly waiting: ((line: Line) => void)[] = [];
  private onRecord: (topic: string, value: string) => void = () => {};

  static async start(brokers: readonly string[], watch: Watch): Promise<Observer> {
    const program = fileURLToPath(new URL('Observer.java', import.meta.url));
    const env = { ...process.env, CLASSPATH: await kafkaClasspath() };
    return new Observer(spawn(await jdkProgram('java'), [...JVM_OPTIONS, program, brokers.join(',')], { env }), watch);
  }

  private constructor(
    private readonly child: ChildProcessWithoutNullStreams,
    private readonly watch: Watch,
  ) {
    let stderr = '';
    child.stderr.on('data', (data: Buffer) => (stderr = (stderr + data.toString()).slice(-2000)));
    child.stdin.on('error', () => undefined);
    child.on('error', watch.fail).on('close', () => watch.fail(new Error(`The Java observer has ended. ${stderr}`)));
    createInterface({ input: child.stdout }).on('line', (text) => {
      try {
        const line = JSON.parse(text) as Line;
        if (!line.records) this.waiting.shift()!(line);
        for (const [topic, value] of line.records ?? []) this.onRecord(topic, value);
      } catch (error) {
        watch.fail(error);
      }
    });
  }

  /** Calls `onRecord` for every committed record, from the start of the topics. If it throws, the run fails. */
  async follow(topics: readonly string[], onRecord: (topic: string, value: string) => void): Promise<void> {
    this.onRecord = onRecord;
    await this.ask(`follow ${topics.join(' ')}`);
  }

  partitions(): Promise<PartitionState[]> {
    return this.ask('partitions');
  }

  /** A description of each open transaction. It stays the same while the transaction is open, so it can identify it. */
  openTransactions(seenBy: 'coordinators' | 'partitions'): Promise<string[]> {
    return this.ask(seenBy === 'coordinators' ? 'transactions' : 'unfinished');
  }

  close(): void {
    this.child.kill('SIGKILL');
  }

  /** Repeats the question until it is answered, because a broker may be down or a topic may be being deleted. */
  private async ask<Answer>(question: string): Promise<Answer> {
    let line: Line = {};
    await this.watch.until(
      () => `Kafka to answer "${question}" (${line.error})`,
      async () => {
        this.child.stdin.write(`${question}\n`);
        line = await new Promise<Line>((resolve) => this.waiting.push(resolve));
        return line.error === undefined;
      },
      { limit: 120_000 },
    );
    return line.answer as Answer;
  }
}
