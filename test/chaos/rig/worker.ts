import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { appendFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { JOBS } from '../workload.js';

export const COMMAND_LINE = fileURLToPath(new URL('../../../dist/src/service/main.js', import.meta.url));
const JOB_FILE = fileURLToPath(new URL('../worker/jobs.ts', import.meta.url));
const TRIPWIRE = new URL('../worker/tripwire.mjs', import.meta.url).href;

/** The points in the checkpoint, takeover and rescaling protocols at which a worker can be made to signal itself. */
export type Step =
  | 'before the output is flushed'
  | 'before the Kafka commit'
  | 'after the Kafka commit'
  | 'between two key groups in Redis'
  | 'before the checkpoint record in Redis'
  | 'after the checkpoint record in Redis'
  | 'in a takeover'
  | 'after announcing the move'
  | 'while copying the state'
  | 'before the switch is committed'
  | 'before removing the old generation';

/** An instruction to a worker's tripwire.mjs. */
export interface Order {
  /** The process sends itself the signal when it next reaches the step. */
  trap?: { step: Step; signal: 'SIGKILL' | 'SIGSTOP' };
  /** How long journal entries are kept. */
  journalMillis?: number;
}

/** A message from a worker's tripwire.mjs. */
export interface Report {
  tripped?: { step: Step; writer: string; checkpoint?: number };
  /** A transactional id that the process has opened. */
  opened?: string;
  /** A journal topic that the process has trimmed. */
  trimmed?: string;
}

/** An exit code, or the signal that ended the process. */
export type Ending = number | NodeJS.Signals;

export interface WorkerSpec {
  name: string;
  parallelism: number;
  env: NodeJS.ProcessEnv;
  order: Order;
  logFile: string;
}

/** One `keyshed run` process that runs all the jobs. */
export class Worker {
  readonly name: string;
  readonly child: ChildProcessWithoutNullStreams;
  readonly ended: Promise<Ending>;
  /** How a fault expects the process to end. Any other ending fails the run. */
  expected: Ending | undefined;
  tripped: Report['tripped'];
  log = '';
  /** For each job, whether the worker's latest assignment has any tasks. */
  private readonly hasTasks = new Map<string, boolean>();

  constructor({ name, parallelism, env, order, logFile }: WorkerSpec, onReport: (report: Report) => void) {
    this.name = name;
    const args = ['--import', TRIPWIRE, COMMAND_LINE, 'run', JOB_FILE, '--parallelism', String(parallelism)];
    this.child = spawn(process.execPath, args, { env: { ...env, CHAOS_ORDER: JSON.stringify(order) } });
    this.child.stdin.on('error', () => undefined);
    this.ended = new Promise((resolve) => this.child.on('close', (code, signal) => resolve(signal ?? code!)));
    createInterface({ input: this.child.stdout }).on('line', (line) => {
      const report = JSON.parse(line) as Report;
      this.tripped = report.tripped ?? this.tripped;
      onReport(report);
    });
    createInterface({ input: this.child.stderr }).on('line', (line) => {
      this.log += `${line}\n`;
      appendFileSync(logFile, `${line}\n`);
      const [, job, doing] = /Job '(.+)' has \d+ workers?, and this one (\w+)/.exec(line) ?? [];
      if (job) this.hasTasks.set(job, doing === 'runs');
    });
  }

  get joined(): boolean {
    return this.hasTasks.size === Object.keys(JOBS).length;
  }

  /** True if the worker runs a task of the shuffle's reader, since all of that job's tasks have keyed state. */
  get hasKeyedTask(): boolean {
    return this.hasTasks.get(JOBS.shuffleReader) ?? false;
  }

  order(order: Order): void {
    if (order.trap) this.tripped = undefined;
    this.child.stdin.write(`${JSON.stringify(order)}\n`);
  }
}
