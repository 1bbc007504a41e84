import type { Operator, OperatorFactory } from '../../contracts/operator.js';
import type { Holdback, Splits } from '../../contracts/source.js';
import type { GraphNode } from '../../plan/graph.js';
import type { Link, Plan, Stage, Step } from '../../plan/plan.js';
import { END_OF_TIME, START_OF_TIME } from '../../time/timestamps.js';
import { exchangeInputId, type ExchangeReader } from '../exchange/exchange-reader.js';
import { finite, type Hold } from '../monitoring/report.js';
import type { Input } from './inputs.js';

/** What an operator that makes watermarks has last said. */
interface Maker {
  watermark: number;
  idle: boolean;
  readonly operator: Operator;
  readonly splits: Splits | undefined;
}

/** Finds where in a task a watermark comes from: a source, an exchange, or an operator that makes its own. */
export class TimeTracer {
  private readonly makers = new Map<GraphNode, Maker>();

  constructor(
    private readonly plan: Plan,
    private readonly stage: Stage,
    private readonly inputs: () => readonly Input[],
  ) {}

  /** Listens to the operator if it makes watermarks. Its records take no detour. */
  tapped(node: GraphNode, create: OperatorFactory): OperatorFactory {
    if (node.stores !== 'watermarks') return create;
    return (context) => {
      const { out, origin } = context;
      const said = { watermark: START_OF_TIME, idle: false, splits: origin?.splits };
      const operator = create({
        ...context,
        out: {
          ...out,
          watermark: (watermark) => out.watermark((said.watermark = watermark)),
          idle: (idle) => out.idle((said.idle = idle)),
        },
      });
      this.makers.set(node, Object.assign(said, { operator }));
      return operator;
    };
  }

  /** What holds back the watermark that leaves `step`. Null if all its inputs have ended. */
  holdOf(step: Step): Hold | null {
    return slowest(this.originsOf(step));
  }

  /** The same for the ends of the stage. A branch with no event time counts only if there is no other. */
  holdOfTask(): Hold | null {
    const { steps } = this.stage;
    const feeds = (step: Step, { from, crossing }: Link): boolean => from === step && crossing !== 'exchange';
    const ends = steps.filter((step) => !steps.some(({ inputs }) => inputs.some((link) => feeds(step, link))));
    const holds = ends.flatMap((step) => this.holdOf(step) ?? []);
    const timed = holds.filter(({ kind }) => kind !== 'bare');
    return slowest(timed.length > 0 ? timed : holds);
  }

  private originsOf(last: Step): Hold[] {
    const holds: (Hold | undefined)[] = [];
    const steps = new Set([last]);
    for (const step of steps) {
      const maker = this.makers.get(step.node);
      if (maker) holds.push(makerHold(step, maker));
      else if (step.node.work.role === 'source') holds.push(this.sourceHold(step));
      for (const link of maker ? [] : step.inputs) {
        if (link.crossing !== 'exchange') steps.add(link.from);
        else if (link.partitioning.kind !== 'feedback') holds.push(this.exchangeHold(link));
      }
    }
    return holds.filter((hold) => hold !== undefined);
  }

  private sourceHold(step: Step): Hold | undefined {
    const input = this.open(step.id);
    if (!input) return undefined;
    const { reader, watermark, idle } = input;
    const holdback = reader.holdback?.();
    return {
      kind: reader.holdback || watermark > START_OF_TIME ? 'source' : 'bare',
      id: step.id,
      what: step.node.name ?? step.id,
      watermark: finite(watermark),
      idle,
      rivals: false,
      behind: reader.behind ?? false,
      ...detailsOf(holdback),
    };
  }

  private exchangeHold(link: Link): Hold | undefined {
    const { id } = this.plan.exchanges.find((exchange) => exchange.link === link)!;
    const input = this.open(exchangeInputId(id));
    if (!input) return undefined;
    const reader = input.reader as ExchangeReader;
    return {
      kind: 'exchange',
      id,
      what: input.id,
      watermark: finite(input.watermark),
      idle: input.idle,
      rivals: reader.senders.length > 1,
      behind: reader.behind,
      sender: reader.slowestSender(),
    };
  }

  private open(id: string): Input | undefined {
    return this.inputs().find((input) => input.id === id && input.watermark !== END_OF_TIME);
  }
}

function makerHold(step: Step, { watermark, idle, operator, splits }: Maker): Hold | undefined {
  if (watermark === END_OF_TIME) return undefined;
  const holdback = operator.holdback?.();
  const source = step.origin?.node.name ?? `the input of ${step.id}`;
  return {
    kind: 'strategy',
    id: step.id,
    what: source,
    watermark: finite(watermark),
    idle,
    rivals: holdback !== undefined && (splits?.all.length ?? 1) > 1,
    behind: false,
    ...detailsOf(holdback),
    ...(holdback?.what && !splits?.describe && { what: `${holdback.what} of ${source}` }),
  };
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

function slowest(holds: readonly Hold[]): Hold | null {
  const active = holds.filter(({ idle }) => !idle);
  const timeOf = ({ watermark }: Hold): number => watermark ?? -Number.MAX_VALUE;
  const [hold] = (active.length > 0 ? active : holds).toSorted((a, b) => timeOf(a) - timeOf(b));
  return hold ? { ...hold, rivals: hold.rivals || holds.some(({ id }) => id !== hold.id) } : null;
}
