import { progress } from '../../test/services/system/commands.js';
import type { Rig } from '../harness/rig.js';
import type { Options } from '../options.js';
import { type Run, save, type Saved } from '../report/results.js';

/** One run of the benchmark. Each result is saved as soon as it is known. */
export class Session {
  constructor(
    readonly rig: Rig,
    readonly options: Options,
    readonly saved: Saved,
  ) {}

  record(run: Run): void {
    this.saved.runs.push(run);
    save(this.options.json, this.saved);
    const figures = Object.entries(run.figures).flatMap(([name, value]) =>
      value === undefined ? [] : `${name} ${Number(value.toFixed(value < 100 ? 2 : 0))}`,
    );
    progress(`${run.workload}, ${run.system}: ${figures.join(', ')}`);
  }

  /**
   * Runs `work` and records its figures, or its failure so that the other runs can go on. Returns whether it succeeded.
   */
  async attempt(what: Omit<Run, 'figures'>, work: () => Promise<Run['figures']>): Promise<boolean> {
    const { signal } = this.rig.options;
    try {
      signal.throwIfAborted();
      this.record({ ...what, figures: await work() });
      return true;
    } catch (cause) {
      signal.throwIfAborted();
      const error = cause instanceof Error ? cause.message : String(cause);
      this.saved.failures.push({ ...what, error });
      save(this.options.json, this.saved);
      progress(`${what.workload}, ${what.system}: FAILED. ${error}`);
      return false;
    }
  }

  /**
   * Runs each system once in every round, and rotates their order from round to round. A system that fails is left out
   * of later rounds. Returns the systems that never failed.
   */
  async alternate<T>(systems: readonly T[], rounds: number, run: (system: T) => Promise<boolean>): Promise<T[]> {
    const failed = new Set<T>();
    for (let round = 0; round < rounds; round++) {
      for (const at of systems.keys()) {
        const system = systems[(at + round) % systems.length]!;
        if (!failed.has(system) && !(await run(system))) failed.add(system);
      }
    }
    return systems.filter((system) => !failed.has(system));
  }
}
