import type { Counters } from '../../base/counters.js';
import type { Operator, OperatorFactory } from '../../contracts/operator.js';
import { type GraphNode, isSink } from '../../plan/graph.js';
import type { Plan, Stage, Step } from '../../plan/plan.js';
import type { EntryCache } from '../../state/entry-cache.js';
import { EVENT_TIME } from '../../time/timer-queue.js';
import { exchangeInputId } from '../exchange/exchange-reader.js';
import type { MeasuredOutput, MeasuredRun } from '../monitoring/measured-run.js';
import { finite, type TimeReport } from '../monitoring/report.js';
import { counting } from './counting.js';
import type { Input } from './inputs.js';
import { TimeTracer } from './time-tracer.js';
import type { Vertex } from './vertex.js';

/** One run of a task, as far as it is measured. */
interface GaugedFlow {
  readonly inputs: readonly Input[];
  readonly vertices: readonly Vertex[];
  readonly caches: readonly EntryCache[];
  readonly counters: Counters;
}

/** The sensors in one run of a task. All that they do for a record is to count it where it leaves. */
export class FlowGauge implements MeasuredRun {
  readonly outputs: MeasuredOutput[] = [];
  private readonly tracer: TimeTracer;

  constructor(
    private readonly plan: Plan,
    private readonly stage: Stage,
    readonly flow: GaugedFlow,
  ) {
    this.tracer = new TimeTracer(plan, stage, () => flow.inputs);
  }

  /** What to build the task's operators with. */
  tapped(factories: ReadonlyMap<GraphNode, OperatorFactory>): Map<GraphNode, OperatorFactory> {
    return new Map(Array.from(factories, ([node, create]) => [node, this.tracer.tapped(node, create)]));
  }

  /** Called once the operators are built, and before any record. */
  countOutput(): void {
    const { steps } = this.stage;
    for (const step of steps) if (isSink(step.node)) this.count(step.id, step, { id: step.id, kind: 'sink' });
    for (const { id, link } of this.plan.exchanges) {
      if (steps.includes(link.from)) this.count(exchangeInputId(id), link.from, { id, kind: 'exchange' });
    }
  }

  /** The watermark that matters is that of the first operator which has something waiting for it. */
  time(): Pick<TimeReport, 'hold' | 'waiting'> {
    for (const { id, gate, ended } of this.flow.vertices) {
      if (!gate || ended) continue;
      const cached = gate.cache.timerQueues[EVENT_TIME].peek()?.due;
      const stored = gate.cache.timerIndexes[EVENT_TIME].earliestUnread;
      // Until its first watermark after a restart, an operator has not looked whether the Store has timers for it.
      const due = Math.min(cached ?? Infinity, finite(stored) ?? Infinity);
      if (due === Infinity) continue;
      const hold = this.tracer.holdOf(this.stage.steps.find((step) => step.id === id)!);
      return { hold, waiting: { operator: id, until: finite(due) } };
    }
    return { hold: this.tracer.holdOfTask(), waiting: null };
  }

  /** `step` is the step whose watermark the output passes on. */
  private count(vertex: string, step: Step, name: Pick<MeasuredOutput, 'id' | 'kind'>): void {
    const output: MeasuredOutput = { id: name.id, kind: name.kind, records: 0, hold: () => this.tracer.holdOf(step) };
    const operator: Operator = this.flow.vertices.find(({ id }) => id === vertex)!.operator;
    operator.record = counting(`out of ${vertex}`, output, operator.record.bind(operator));
    this.outputs.push(output);
  }
}
