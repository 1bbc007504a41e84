import type { Operator, OperatorFactory } from '../../contracts/operator.js';
import type { Holdback, Splits } from '../../contracts/source.js';
import type { GraphNode } from '../../plan/graph.js';
import type { Link, Plan, Stage, Step } from '../../plan/plan.js';
import { makesWatermarks } from '../../plan/time-paths.js';
import { END_OF_TIME, START_OF_TIME } from '../../time/timestamps.js';
import { exchangeInputId, type ExchangeReader } from '../exchange/exchange-reader.js';
import { finite, type Hold } from '../monitoring/report.js';
import type { Input } from './inputs.js';
import type { Vertex } from './vertex.js';

/** An operator that generates watermarks, with the last watermark and idleness that it emitted. */
interface WatermarkGenerator {
  watermark: number;
  idle: boolean;
  readonly operator: Operator;
  readonly splits: Splits | undefined;
}

/**
 * Traces a watermark back to where it enters the task: a source, an exchange, or an operator that generates watermarks.
 * The result is a Hold, which names the origin that is furthest behind and so holds the watermark back.
 */
export class TimeTracer {
  private readonly generators = new Map<GraphNode, WatermarkGenerator>();

  constructor(
    private readonly plan: Plan,
    private readonly stage: Stage,
    private readonly flow: { readonly inputs: readonly Input[]; readonly vertices: readonly Vertex[] },
  ) {}

  /** If the node generates watermarks, wraps its factory so that they are noted here. Records are not intercepted. */
  tapped(node: GraphNode, create: OperatorFactory): OperatorFactory {
    if (!makesWatermarks({ node })) return create;
    return (context) => {
      const { out, origin } = context;
      const emitted = { watermark: START_OF_TIME, idle: false, splits: origin?.splits };
      const operator = create({
        ...context,
        out: {
          ...out,
          watermark: (watermark) => out.watermark((emitted.watermark = watermark)),
          idle: (idle) => out.idle((emitted.idle = idle)),
        },
      });
      this.generators.set(node, Object.assign(emitted, { operator }));
      return operator;
    };
  }

  /** What holds back the watermark that leaves `step`. Null if all inputs that lead to the step have ended. */
  holdOf(step: Step): Hold | null {
    const origins = this.originsOf(step);
    const hold = slowest(origins);
    if (!hold) return null;
    // Where inputs meet, only the operator knows the outcome. It may have passed idle inputs, or be waiting for them.
    const vertex = this.generators.has(step.node) ? undefined : this.flow.vertices.find(({ id }) => id === step.id);
    const watermark = vertex ? finite(vertex.time.watermark) : hold.watermark;
    const holding = origins.filter((origin) => timeOf(origin) <= timeOf({ watermark }));
    const leftOut = holding.flatMap((origin) => origin.leftOut ?? []);
    return { ...hold, watermark, leftOut: leftOut.length > 0 ? leftOut : undefined };
  }

  /**
   * What holds back the watermark at the last steps of the stage. A branch without event time is reported only if no
   * branch has event time.
   */
  holdOfTask(): Hold | null {
    const { steps } = this.stage;
    const feeds = (step: Step, { from, crossing }: Link): boolean => from === step && crossing !== 'exchange';
    const ends = steps.filter((step) => !steps.some(({ inputs }) => inputs.some((link) => feeds(step, link))));
    const holds = ends.flatMap((step) => this.holdOf(step) ?? []);
    const timed = holds.filter(({ kind }) => kind !== 'bare');
    return slowest(timed.length > 0 ? timed : holds);
  }

  /** Walks upstream from `last`, and returns a Hold for each origin of watermarks that has not ended. */
  private originsOf(last: Step): Hold[] {
    const holds: (Hold | undefined)[] = [];
    const steps = new Set([last]);
    for (const step of steps) {
      const generator = this.generators.get(step.node);
      if (generator) holds.push(this.generatorHold(step, generator));
      else if (step.node.work.role === 'source') holds.push(this.sourceHold(step));
      for (const link of generator ? [] : step.inputs) {
        if (link.crossing !== 'exchange') steps.add(link.from);
        else if (link.partitioning.kind !== 'feedback') holds.push(this.exchangeHold(link));
      }
    }
    return holds.filter((hold) => hold !== undefined);
  }

  private sourceHold(step: Step): Hold | undefined {
    const input = this.openInput(step.id);
    if (!input) return undefined;
    const { reader, watermark, idle } = input;
    const holdback = reader.holdback?.();
    const stalest = reader.stalestWriter?.();
    return {
      kind: reader.holdback || watermark > START_OF_TIME ? 'source' : 'bare',
      id: step.id,
      what: step.node.name ?? step.id,
      watermark: finite(watermark),
      idle,
      rivals: false,
      behind: reader.behind ?? false,
      paused: input.paused,
      leftOut: stalest && [
        { id: step.id, what: stalest.what!, writer: stalest.writer, caughtUpAt: finite(stalest.caughtUpAt) },
      ],
      ...detailsOf(holdback),
    };
  }

  private exchangeHold(link: Link): Hold | undefined {
    const id = this.exchangeOf(link);
    const input = this.openInput(exchangeInputId(id));
    if (!input) return undefined;
    const reader = input.reader as ExchangeReader;
    const stalest = reader.stalestSender();
    return {
      kind: 'exchange',
      id,
      what: input.id,
      watermark: finite(input.watermark),
      idle: input.idle,
      rivals: reader.senders.length > 1,
      behind: reader.behind,
      sender: reader.slowestSender(),
      leftOut: stalest && [{ id, what: input.id, sender: stalest.sender, caughtUpAt: finite(stalest.caughtUpAt) }],
    };
  }

  private generatorHold(step: Step, { watermark, idle, operator, splits }: WatermarkGenerator): Hold | undefined {
    if (watermark === END_OF_TIME) return undefined;
    const holdback = operator.holdback?.();
    const source = step.origin?.node.name ?? `the input of ${step.id}`;
    const upstream = new Set([step]);
    for (const { inputs } of upstream)
      for (const { from, crossing } of inputs) if (crossing !== 'exchange') upstream.add(from);
    const sources = [...upstream].flatMap(({ id }) => this.openInput(id) ?? []);
    const exchanges = [...upstream].flatMap(({ inputs }) => inputs.filter(({ crossing }) => crossing === 'exchange'));
    const isPaused = ({ paused, isSplitPaused }: Input): boolean =>
      paused || (holdback?.split !== undefined && Boolean(isSplitPaused?.(holdback.split)));
    return {
      kind: 'strategy',
      id: step.id,
      what: source,
      watermark: finite(watermark),
      idle,
      rivals: holdback !== undefined && (splits?.all.length ?? 1) > 1,
      behind: false,
      paused: sources.length > 0 && sources.every(isPaused),
      fedBy: exchanges.map((link) => this.exchangeOf(link)),
      ...detailsOf(holdback),
      ...(holdback?.what && !splits?.describe && { what: `${holdback.what} of ${source}` }),
    };
  }

  private exchangeOf(link: Link): string {
    return this.plan.exchanges.find((exchange) => exchange.link === link)!.id;
  }

  private openInput(id: string): Input | undefined {
    return this.flow.inputs.find((input) => input.id === id && input.watermark !== END_OF_TIME);
  }
}

function detailsOf(holdback: Holdback | undefined): Partial<Hold> {
  if (!holdback) return {};
  const { what, behind, quietFor, idleAfter, writer } = holdback;
  return {
    ...(what && { what }),
    ...(writer && { writer, rivals: writer.of > 1 }),
    behind,
    quietSince: quietFor === undefined ? undefined : Math.round(Date.now() - quietFor),
    idleAfter,
  };
}

function timeOf({ watermark }: Pick<Hold, 'watermark'>): number {
  return watermark ?? -Number.MAX_VALUE;
}

/** Picks the hold with the lowest watermark. Idle holds count only if all are idle. */
function slowest(holds: readonly Hold[]): Hold | null {
  const active = holds.filter(({ idle }) => !idle);
  const [hold] = (active.length > 0 ? active : holds).toSorted((a, b) => timeOf(a) - timeOf(b));
  return hold ? { ...hold, rivals: hold.rivals || holds.some(({ id }) => id !== hold.id) } : null;
}
