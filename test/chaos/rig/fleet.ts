import { join } from 'node:path';
import type { Random } from '../../conformance/random.js';
import { lastLines } from '../../services/system/commands.js';
import { identify } from '../../services/system/processes.js';
import { Resources } from '../../services/system/resources.js';
import type { Watch } from './watch.js';
import { type Ending, type Order, Worker } from './worker.js';

const SIZE = 3;

/** The worker processes. If one ends in a way that no fault has asked for, the run fails. */
export class Fleet {
  parallelism = 3;
  readonly alive = new Set<Worker>();
  /** For each transactional id, the worker that opened it last. */
  readonly owners = new Map<string, Worker>();
  readonly trimmedJournals = new Set<string>();
  private readonly resources = new Resources();
  private journalMillis = 24 * 3_600_000;
  private started = 0;

  constructor(
    readonly env: NodeJS.ProcessEnv,
    private readonly folder: string,
    private readonly watch: Watch,
  ) {}

  start({ trap, parallelism = this.parallelism }: Pick<Order, 'trap'> & { parallelism?: number } = {}): Worker {
    this.watch.check();
    const name = `worker-${++this.started}`;
    const order = { trap, journalMillis: this.journalMillis };
    const spec = { name, parallelism, env: this.env, order, logFile: join(this.folder, `${name}.log`) };
    const worker: Worker = new Worker(spec, ({ opened, trimmed }) => {
      if (opened) this.owners.set(opened, worker);
      if (trimmed) this.trimmedJournals.add(trimmed);
    });
    this.resources.add({ kind: 'process', id: identify(worker.child.pid!) });
    this.alive.add(worker);
    if (trap?.signal === 'SIGKILL') worker.expected = 'SIGKILL';
    void worker.ended.then((ending) => {
      this.alive.delete(worker);
      if (ending === worker.expected) return;
      this.watch.fail(new Error(`${name} ended with ${ending}. Its log ends:\n${lastLines(worker.log)}`));
    });
    return worker;
  }

  /** Starts workers until there are three, and waits until all have joined every job. */
  async fill(): Promise<void> {
    while (this.alive.size < SIZE) this.start();
    const late = (): string[] => [...this.alive].filter(({ joined }) => !joined).map(({ name }) => name);
    await this.watch.until(
      () => `${late().join(', ')} to join`,
      () => late().length === 0,
    );
  }

  /** Picks a random worker that has a task with keyed state, so that a fault has state to endanger. */
  async pick(random: Random): Promise<Worker> {
    const busy = (): Worker[] => [...this.alive].filter(({ hasKeyedTask }) => hasKeyedTask);
    await this.watch.until('a worker with keyed state', () => busy().length > 0);
    return random.pick(busy());
  }

  end(worker: Worker, signal: 'SIGTERM' | 'SIGKILL'): Promise<void> {
    worker.child.kill(signal);
    return this.ends(worker, signal === 'SIGTERM' ? 0 : signal);
  }

  async endAll(signal: 'SIGTERM' | 'SIGKILL'): Promise<void> {
    await Promise.all(Array.from(this.alive, (worker) => this.end(worker, signal)));
  }

  async ends(worker: Worker, expected: Ending): Promise<void> {
    worker.expected = expected;
    await this.watch.wait(`${worker.name} to end with ${expected}`, worker.ended);
    this.watch.check();
  }

  /** Sets how long the workers keep journal entries. Until this is called, they keep all that a run writes. */
  keepJournalsFor(journalMillis: number): void {
    this.journalMillis = journalMillis;
    for (const worker of this.alive) worker.order({ journalMillis });
  }

  async close(): Promise<void> {
    await this.resources.release();
    await Promise.all(Array.from(this.alive, ({ ended }) => ended));
  }
}
