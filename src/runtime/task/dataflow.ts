import { closeAll } from '../../base/close-all.js';
import { type Counters, sumCounters } from '../../base/counters.js';
import type { TaskContext } from '../../contracts/context.js';
import type { SealedTransaction } from '../../contracts/log.js';
import type { Stage } from '../../plan/plan.js';
import type { EntryCache } from '../../state/entry-cache.js';
import { checkStorable } from '../../values/serialization.js';
import type { Checkpoints } from '../checkpoints/checkpoints.js';
import type { HeldEvent, TaskSnapshot } from '../checkpoints/journal-format.js';
import type { Seat } from '../event-time/alignment-board.js';
import { AlignedSource } from './aligned-source.js';
import { CatchUp } from './catch-up.js';
import { FlowGauge } from './flow-gauge.js';
import type { Input } from './inputs.js';
import type { TaskSetup } from './task-setup.js';
import type { Vertex } from './vertex.js';
import { Wiring } from './wiring.js';

/**
 * All inputs and operators of one task. The task calls `open` once, then `finishBatch` after each batch and
 * `checkpoint` between batches, and finally `close`.
 */
export class Dataflow {
  readonly inputs: readonly Input[];
  readonly vertices: readonly Vertex[];
  readonly counters: Counters;
  /** Measures the flow for monitoring. Undefined if the task is not monitored. */
  readonly gauge: FlowGauge | undefined;
  /** The state caches of the keyed operators. */
  caches: readonly EntryCache[] = [];
  /** Whether anything happened that the last checkpoint does not hold. */
  changed = true;
  /** Whether records carried over from the previous generation may still be on their way through the operators. */
  private carrying = false;
  readonly catchUp: CatchUp;
  /** The sources that are read in step with others, by event time. */
  aligned: readonly AlignedSource[] = [];
  private readonly wiring: Wiring;

  constructor(
    private readonly job: TaskSetup,
    stage: Stage,
    private readonly task: Omit<TaskContext, 'writer' | 'counters'>,
    private readonly checkpoints: Checkpoints,
  ) {
    this.counters = sumCounters([checkpoints.restored?.counters]);
    const changed = (): void => void (this.changed = true);
    const carrying = (): boolean => this.carrying;
    const catchUp = (this.catchUp = new CatchUp(job.plan, stage, job.catchUpRequests, task.wake));
    const shared = { ...task, writer: checkpoints.writer, counters: this.counters, changed, carrying, catchUp };
    this.gauge = job.meter && new FlowGauge(job.plan, stage, this);
    const factories = this.gauge?.tapped(job.factories) ?? job.factories;
    this.wiring = new Wiring({ ...job, factories }, stage, shared, checkpoints);
    ({ inputs: this.inputs, vertices: this.vertices } = this.wiring);
  }

  get ended(): boolean {
    return this.inputs.every((input) => input.ended) && this.vertices.every((vertex) => vertex.done);
  }

  /** Whether an operator holds records that it has yet to emit. */
  get busy(): boolean {
    return this.vertices.some((vertex) => vertex.operator.busy);
  }

  /** Whether a keyed operator has more timers due than it may fire in one turn, so that its gate is still closed. */
  get firing(): boolean {
    return this.vertices.some((vertex) => vertex.gate?.closed);
  }

  /** Whether an operator can take no more input for now. */
  get full(): boolean {
    return this.firing || this.vertices.some((vertex) => vertex.operator.full);
  }

  /** The earliest clock time at which a processing-time timer may fire, or Infinity if there is no such timer. */
  get nextProcessingTime(): number {
    return Math.min(...this.vertices.map(({ gate, ended }) => (gate && !ended ? gate.nextProcessingTime : Infinity)));
  }

  async open(taskIndex: number): Promise<void> {
    await this.wiring.build(taskIndex);
    this.gauge?.countOutput();
    this.catchUp.attach(this.inputs);
    this.aligned = this.job.alignment.seatsOf(taskIndex).map((seat) => this.alignedSource(seat));
    this.carrying = this.inputs.some(({ kind }) => kind === 'carried');
    this.caches = this.vertices.flatMap(({ gate }) => gate?.cache ?? []);
    for (const vertex of this.vertices.toReversed()) await vertex.blamedAsync(() => vertex.operator.open?.());
    for (const { id, gate } of this.vertices) gate?.restore(this.wiring.restored?.held.get(id) ?? []);
    for (const input of this.inputs) {
      const restored = this.wiring.restoredInput(input.id);
      if (restored) input.resume(restored);
    }
  }

  /**
   * Lets each operator finish the current batch: loads the keys that records are waiting for, and fires the
   * processing-time timers that are due. A checkpoint may be taken only after this.
   */
  async finishBatch(): Promise<void> {
    for (const vertex of this.vertices) {
      const { gate } = vertex;
      if (gate) {
        const wasClosed = gate.closed;
        if (wasClosed) await gate.drain();
        if (!vertex.ended) gate.tick(this.task.clock.now());
        if (gate.closed) await gate.drain();
        if (wasClosed || gate.cache.dirtyEntries > 0) this.changed = true;
        gate.endTurn();
      }
      if (!vertex.done) vertex.blamed(() => vertex.operator.endOfBatch?.());
    }
    this.carrying &&= this.firing || this.inputs.some(({ kind, ended }) => kind === 'carried' && !ended);
  }

  /** Waits for the operators that must store something elsewhere before a checkpoint. */
  async flush(): Promise<void> {
    for (const vertex of this.vertices)
      if (vertex.operator.flush) await vertex.blamedAsync(() => vertex.operator.flush!());
  }

  /**
   * Snapshots the inputs and operators, and starts to commit them. The promise resolves once the checkpoint is
   * committed and the operators have been told so.
   *
   * `closingRecords` append records to the transaction after all other output has been written.
   */
  checkpoint(closingRecords: readonly ((transaction: SealedTransaction) => void)[]): Promise<void> {
    const { vertices, checkpoints } = this;
    const { values } = this.task;
    const operators = new Map<string, unknown>();
    const watermarks = new Map<string, number>();
    const held = new Map<string, HeldEvent[]>();
    for (const vertex of vertices) {
      vertex.blamed(() => {
        const state = values.pack(vertex.operator.checkpoint?.());
        // The check is made here so that the error can name the operator whose state cannot be stored.
        checkStorable(state);
        if (state !== undefined) operators.set(vertex.id, state);
        if (!vertex.gate) return;
        watermarks.set(vertex.id, vertex.time.watermark);
        if (vertex.gate.closed) held.set(vertex.id, values.pack(vertex.gate.snapshot()) as HeldEvent[]);
        vertex.gate.cache.writeChanges(checkpoints.sealed + 1);
      });
    }
    const inputs = new Map(this.inputs.map((input) => [input.id, values.pack(input.snapshot())]));
    const snapshot: TaskSnapshot = { inputs, operators, watermarks, held, counters: this.counters, ended: this.ended };
    this.changed = false;
    const committing = checkpoints.commit(snapshot, [
      ...vertices.flatMap((vertex) => vertex.operator.closingRecords?.() ?? []),
      ...closingRecords,
    ]);
    return committing.then(async () => {
      for (const vertex of vertices)
        if (vertex.operator.committed) await vertex.blamedAsync(() => vertex.operator.committed!());
    });
  }

  close(): Promise<void> {
    return closeAll([
      ...Array.from(this.wiring.readers.values(), (reader) => async (): Promise<void> => reader.close()),
      ...this.vertices.map((vertex) => (): Promise<void> => vertex.blamedAsync(() => vertex.operator.close?.())),
    ]);
  }

  private alignedSource(seat: Seat): AlignedSource {
    const { source, generator } = seat.input;
    const input = this.inputs.find(({ id }) => id === source.id)!;
    const vertex = this.vertices.find(({ id }) => id === generator?.id);
    return new AlignedSource(this.job.alignment, seat, input, vertex?.operator, this.task.wake);
  }
}
