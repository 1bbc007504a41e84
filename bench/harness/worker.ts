import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { lastLines } from '../../test/services/system/commands.js';
import { identify } from '../../test/services/system/processes.js';
import { Resources } from '../../test/services/system/resources.js';
import { cpuSeconds, rssMb } from './machine.js';
import type { Rig, Store } from './rig.js';
import { commandOf, type Launch } from './systems.js';

const TIMEOUT_MILLIS = 120_000;

type Event = 'ready' | 'started' | 'drained' | 'stopped';

/**
 * The process that runs one system on one workload, with its Redis if it needs one. The process runs one job after
 * another, so the first jobs warm it up for the rest.
 *
 * The harness writes a job to the process's standard input as a line of JSON, and later the line `stop`. The process
 * answers with lines that each hold an event and a time. It sends `ready` once. For each job it sends `started` at the
 * first input record, `drained` at the last one, and finally `stopped`. It exits when its standard input is closed.
 */
export class Worker {
  /** The time of each event of the current job. */
  events: Partial<Record<Event, number>> = {};
  readonly launched = Date.now();
  private errors = '';

  static launch(rig: Rig, launch: Launch): Promise<Worker> {
    return Resources.acquire(async (resources) => {
      const { cores } = rig.options;
      const command = await commandOf(launch, cores.length, await resources.folder('bench'));
      const store = launch.system === 'keyshed' ? await rig.openStore() : undefined;
      // Detached, so that Ctrl-C reaches only the harness, which then cleans up in order.
      const child = spawn('taskset', ['--cpu-list', cores.join(), ...command], { detached: true });
      await once(child, 'spawn');
      resources.add({ kind: 'process', id: identify(child.pid!) });
      return new Worker(launch, store, child, resources);
    });
  }

  private constructor(
    readonly of: Launch,
    readonly store: Store | undefined,
    private readonly child: ChildProcessWithoutNullStreams,
    private readonly resources: Resources,
  ) {
    child.stdin.on('error', () => {}); // `check` reports the exit.
    child.stderr.on('data', (text) => (this.errors = (this.errors + text).slice(-20_000)));
    createInterface(child.stdout).on('line', (line) => {
      const [, event, time] = /^(ready|started|drained|stopped) (\d+)$/.exec(line) ?? [];
      if (event) this.events[event as Event] = Number(time);
      else this.errors += `${line}\n`;
    });
  }

  get pid(): number {
    return this.child.pid!;
  }

  /** `cpuSeconds` and `rssMb` include those of the worker's Redis. */
  usage(): { cpuSeconds: number; rssMb: number; redisCpuSeconds: number } {
    this.check();
    const redis = this.store?.pid;
    const redisCpuSeconds = redis ? cpuSeconds(redis) : 0;
    return {
      redisCpuSeconds,
      cpuSeconds: cpuSeconds(this.pid) + redisCpuSeconds,
      rssMb: rssMb(this.pid) + (redis ? rssMb(redis) : 0),
    };
  }

  /** Waits until the process has started, and then suspends it until its first job is sent. */
  async awaitReady(): Promise<void> {
    await this.awaitEvent('ready');
    this.child.kill('SIGSTOP');
  }

  send(job: object): void {
    this.events = {};
    this.errors = '';
    this.child.kill('SIGCONT');
    this.child.stdin.write(`${JSON.stringify(job)}\n`);
  }

  /**
   * Stops the job and suspends the process, so that its compiler and garbage collector take no time from the next
   * system.
   */
  async stop(): Promise<void> {
    this.child.stdin.write('stop\n');
    await this.awaitEvent('stopped');
    this.child.kill('SIGSTOP');
  }

  failure(what: string): Error {
    // Drop the stack frames, so that the causes of a Java exception fit into the few lines that are shown.
    return new Error(`${what}\n${lastLines(this.errors.replace(/^\tat .*\n/gm, ''))}`.trimEnd());
  }

  async close(): Promise<void> {
    if (this.of.profile && this.running) {
      // V8 writes its profile when the process exits normally, so let it exit before killing it.
      this.child.kill('SIGCONT');
      this.child.stdin.end();
      await once(this.child, 'exit', { signal: AbortSignal.timeout(TIMEOUT_MILLIS) }).catch(() => {});
    }
    await this.kill();
    await this.store?.close();
  }

  kill(): Promise<void> {
    return this.resources.release();
  }

  private get running(): boolean {
    return this.child.exitCode === null && this.child.signalCode === null;
  }

  private async awaitEvent(event: Event): Promise<void> {
    for (const deadline = Date.now() + TIMEOUT_MILLIS; !this.events[event]; await sleep(10)) {
      this.check();
      if (Date.now() > deadline) throw this.failure(`The worker was not ${event} in time.`);
    }
  }

  private check(): void {
    const { exitCode, signalCode } = this.child;
    if (!this.running) throw this.failure(`The process ended with ${signalCode ?? `exit code ${exitCode}`}.`);
  }
}
