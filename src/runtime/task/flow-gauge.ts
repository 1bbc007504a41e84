import type { Counters } from '../../base/counters.js';
import type { Operator, OperatorFactory } from '../../contracts/operator.js';
import { type GraphNode, isSink } from '../../plan/graph.js';
import type { Plan, Stage, Step } from '../../plan/plan.js';
import type { EntryCache } from '../../state/entry-cache.js';
import { EVENT_TIME } from '../../time/timer-queue.js';
import { exchangeInputId } from '../exchange/exchange-reader.js';
import type { MeasuredOutput, MeasuredRun } from '../monitoring/measured-run.js';
import type { TimeReport } from '../monitoring/report.js';
import { TimerEffects } from '../monitoring/timer-effects.js';
import { counting } from './counting.js';
import type { Input } from './inputs.js';
import { nextTimers } from './next-timers.js';
import { TimeTracer } from './time-tracer.js';
import type { Vertex } from './vertex.js';

/** The parts of a Dataflow that monitoring reads. */
interface GaugedFlow {
  readonly inputs: readonly Input[];
  readonly vertices: readonly Vertex[];
  readonly caches: readonly EntryCache[];
  readonly counters: Counters;
}

/**
 * Measures one run of a task, from a start or restart to its stop. The only cost for each record is a counter at the
 * sink or exchange where the record leaves the task.
 */
export class FlowGauge implements MeasuredRun {
  readonly outputs: MeasuredOutput[] = [];
  private readonly tracer: TimeTracer;

  constructor(
    private readonly plan: Plan,
    private readonly stage: Stage,
    readonly flow: GaugedFlow,
  ) {
    this.tracer = new TimeTracer(plan, stage, flow);
  }

  /** Wraps the operator factories so that the TimeTracer sees the watermarks which the operators generate. */
  tapped(factories: ReadonlyMap<GraphNode, OperatorFactory>): Map<GraphNode, OperatorFactory> {
    return new Map(Array.from(factories, ([node, create]) => [node, this.tracer.tapped(node, create)]));
  }

  /** Puts a counter on each sink and exchange writer. Call it after the operators are built and before any record. */
  countOutput(): void {
    const { steps } = this.stage;
    for (const step of steps) if (isSink(step.node)) this.count(step.id, step, { id: step.id, kind: 'sink' });
    for (const { id, link } of this.plan.exchanges) {
      if (steps.includes(link.from)) this.count(exchangeInputId(id), link.from, { id, kind: 'exchange' });
    }
  }

  /**
   * After a restart, loads the keys with the earliest timers. The next watermark would load them anyway, but none may
   * come for a long time, and until then the reports could not say what the task waits for.
   */
  async findTimers(): Promise<void> {
    for (const cache of this.flow.caches)
      if (cache.timerIndexes[EVENT_TIME].earliestUnread === -Infinity) await cache.loadTimers(EVENT_TIME, -Infinity);
  }

  /**
   * Finds the first keyed operator with a pending event-time timer, and reports when that timer is due and what holds
   * back the operator's watermark. If there is no such operator, it reports on the watermark of the whole task.
   */
  time(): Pick<TimeReport, 'hold' | 'waiting'> {
    for (const { id, gate, ended } of this.flow.vertices) {
      if (!gate || ended) continue;
      const step = this.stage.steps.find((candidate) => candidate.id === id)!;
      const next = nextTimers(gate.cache, new TimerEffects(step.node.stores));
      if (next) return { hold: this.tracer.holdOf(step), waiting: { operator: id, ...next } };
    }
    return { hold: this.tracer.holdOfTask(), waiting: null };
  }

  /** Counts the records that reach the vertex with this id. The output's watermark is the one that leaves `step`. */
  private count(vertex: string, step: Step, name: Pick<MeasuredOutput, 'id' | 'kind'>): void {
    const output: MeasuredOutput = { id: name.id, kind: name.kind, records: 0, hold: () => this.tracer.holdOf(step) };
    const operator: Operator = this.flow.vertices.find(({ id }) => id === vertex)!.operator;
    operator.record = counting(`out of ${vertex}`, output, operator.record.bind(operator));
    this.outputs.push(output);
  }
}
