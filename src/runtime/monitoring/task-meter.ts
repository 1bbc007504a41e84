import { sumCounters } from '../../base/counters.js';
import { StallWatch } from './diagnosis/stall-watch.js';
import { History } from './history.js';
import type { MeasuredInput, MeasuredRun, RecordCounter } from './measured-run.js';
import {
  type CheckpointFigures,
  type Flow,
  groupsPerBar,
  type InputReport,
  type OutputReport,
  type TaskReport,
  type TaskState,
} from './report.js';
import { RATE_INTERVALS, Total } from './total.js';

/** The part of a report that the task itself measures. */
export type Reading = Omit<
  TaskReport,
  'generation' | 'task' | 'tasks' | 'stage' | 'subtask' | 'worker' | 'workers' | 'at' | 'staleAt' | 'problems'
>;

/**
 * Adds up the figures of one task in this process, across its restarts. It collects the current run's counters and
 * resets them to zero.
 */
export class TaskMeter {
  state: TaskState = 'restoring';
  restarts = 0;
  /** The last measured lag of each input, in offsets. */
  readonly lags = new Map<string, number>();
  private run: MeasuredRun | undefined;
  private hasRun = false;
  /** How many calls of `sample` have passed since the task last did anything. */
  private calmIntervals = 0;
  private restedAt: number | undefined;
  private readonly totals = new Map<string, Total>();
  private readonly blocked = new Total();
  private blockedSince: number | undefined;
  private readonly cache = { hits: 0, misses: 0, bytes: 0 };
  private readonly checkpoints = { count: 0, millis: 0, bytes: 0 };
  private checkpoint: CheckpointFigures | null = null;
  private readonly skew = new Map<number, number>();
  private readonly history = new History();
  private readonly time: StallWatch;
  private counters = sumCounters([]);
  private inputs: readonly InputReport[] = [];
  private outputs: readonly OutputReport[] = [];

  constructor(
    stallMillis: number,
    private readonly changed: () => void,
  ) {
    this.time = new StallWatch(stallMillis);
  }

  /** The inputs of the current run. */
  get openInputs(): readonly MeasuredInput[] {
    return this.run?.flow.inputs ?? [];
  }

  enter(state: TaskState): void {
    this.state = state;
    this.calmIntervals = 0;
    this.changed();
  }

  attach(run: MeasuredRun): void {
    this.run = run;
    this.hasRun = true;
    this.enter('running');
  }

  /** Collects the run's last figures. Call it before the run's readers are closed. */
  detach(): void {
    this.setBlocked(false);
    try {
      this.collect();
    } catch {
      // A reader that has failed may be unable to give its position. The previous figures are kept.
    }
    this.run = undefined;
  }

  setBlocked(blocked: boolean): void {
    if (!blocked && this.blockedSince === undefined) return;
    const now = performance.now();
    this.blocked.total += now - (this.blockedSince ?? now);
    this.blockedSince = blocked ? now : undefined;
  }

  committed(checkpoint: CheckpointFigures): void {
    this.checkpoint = checkpoint;
    this.calmIntervals = 0;
    this.checkpoints.count++;
    this.checkpoints.millis += checkpoint.millis;
    this.checkpoints.bytes += checkpoint.bytes;
  }

  /** Continues from the task's last report, whichever worker wrote it. */
  inherit(earlier: TaskReport): void {
    for (const [bar, records] of earlier.skew) this.addSkew(bar, records);
    this.history.inherit(earlier.history);
    if (this.hasRun) return void (this.checkpoint ??= earlier.checkpoint);
    // While all workers stop, one may be assigned a task that it never runs. Its report must still show the positions.
    ({ inputs: this.inputs, outputs: this.outputs, time: this.time.report, checkpoint: this.checkpoint } = earlier);
    this.counters = sumCounters([earlier]);
  }

  /**
   * Called when the task moves to another worker. Clears the figures that `inherit` would add again if it came back.
   */
  release(): void {
    this.hasRun = false;
    this.skew.clear();
    this.history.clear();
  }

  /**
   * Updates the rates and the history. It is called once in each report interval. For a task that has been idle for a
   * while it does almost no work, and returns false.
   */
  sample(step: number): boolean {
    const now = performance.now();
    const hasInput = this.openInputs.some(({ records, ended, reader }) => records > 0 || (!ended && reader.behind));
    if (hasInput || this.blockedSince !== undefined) this.calmIntervals = 0;
    // After this many idle intervals all rates are zero. Any other change leads to a checkpoint, which resets the
    // count.
    if (this.calmIntervals++ > RATE_INTERVALS) return ((this.restedAt = now), false);
    this.collect();
    for (const total of [...this.totals.values(), this.blocked]) {
      if (this.restedAt !== undefined) total.resumeAt(this.restedAt);
      total.sample(now);
    }
    this.restedAt = undefined;
    this.history.add(this.read(), step);
    return true;
  }

  read(): Reading {
    this.collect();
    return {
      ...this.counters,
      state: this.state,
      inputs: this.inputs.map((input) => ({ ...input, ...this.totalOf(`in ${input.id}`).flow })),
      outputs: this.outputs.map((output) => ({ ...output, ...this.totalOf(`out ${output.id}`).flow })),
      time: this.time.report,
      blocked: this.blocked.flow,
      cache: { ...this.cache },
      checkpoint: this.checkpoint,
      checkpoints: { ...this.checkpoints },
      restarts: this.restarts,
      skew: [...this.skew],
      history: this.history.samples,
    };
  }

  private collect(): void {
    const { run } = this;
    if (!run) return;
    const { inputs, counters } = run.flow;
    const fed = inputs.some(({ records }) => records > 0);
    if (fed) this.calmIntervals = 0;
    this.setBlocked(this.blockedSince !== undefined);
    this.counters = { ...counters };
    this.inputs = inputs.map((input) => this.inputOf(input));
    this.outputs = run.outputs.map((output) => {
      const { id, kind } = output;
      return { id, kind, hold: output.hold(), ...this.take(`out ${id}`, output) };
    });
    this.time.update(run.time(), fed);
    this.collectCaches(run);
  }

  private inputOf(input: MeasuredInput): InputReport {
    const { kind, reader, ended } = input;
    const id = kind === 'exchange' ? input.id.replace(/^exchange /, '') : input.id;
    const positions = reader.positions?.();
    if (!input.behind) this.lags.set(input.id, 0);
    const lag = positions ? (this.lags.get(input.id) ?? null) : null;
    return { id, kind, lag, positions: ended ? [] : (positions ?? []), ...this.take(`in ${id}`, input) };
  }

  private collectCaches({ flow: { caches } }: MeasuredRun): void {
    this.cache.bytes = caches.reduce((bytes, cache) => bytes + cache.bytes, 0);
    if (caches.every(({ hits, misses }) => hits + misses === 0)) return;
    const keyGroups = caches[0]!.touchesByGroup.length;
    for (let group = 0; group < keyGroups; group++) {
      // Take the maximum, so that a record which passes several keyed operators counts once.
      const records = caches.reduce((most, { touchesByGroup }) => Math.max(most, touchesByGroup[group]!), 0);
      if (records > 0) this.addSkew(Math.floor(group / groupsPerBar(keyGroups)), records);
    }
    for (const cache of caches) {
      this.cache.hits += cache.hits;
      this.cache.misses += cache.misses;
      cache.hits = cache.misses = 0;
      cache.touchesByGroup.fill(0);
    }
  }

  private addSkew(bar: number, records: number): void {
    this.skew.set(bar, (this.skew.get(bar) ?? 0) + records);
  }

  private take(name: string, counter: RecordCounter): Flow {
    const total = this.totalOf(name);
    total.total += counter.records;
    counter.records = 0;
    return total.flow;
  }

  private totalOf(name: string): Total {
    if (!this.totals.has(name)) this.totals.set(name, new Total());
    return this.totals.get(name)!;
  }
}
