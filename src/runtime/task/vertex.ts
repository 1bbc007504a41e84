import type {
  Channel,
  Operator,
  OperatorContext,
  OperatorFactory,
  BadRecordHandler,
} from '../../contracts/operator.js';
import type { Link } from '../../plan/plan.js';
import type { EntryCache } from '../../state/entry-cache.js';
import type { IdleGuard } from '../../time/idle-guard.js';
import { START_OF_TIME } from '../../time/timestamps.js';
import { WatermarkValve } from '../../time/watermark-valve.js';
import { withOwnCode } from '../../values/own-code.js';
import { inOperator } from '../context/error-location.js';
import { ProbeValve } from '../exchange/probe-valve.js';
import { adviceBehindExchange, guardedInput } from './bad-record-handler.js';
import { type GateOwner, KeyedGate } from './keyed-gate.js';

/** An operator's context, without the parts that its Vertex adds. */
export type VertexContext = Omit<OperatorContext, 'time' | 'state' | 'forEachKey'>;

interface VertexSetup {
  readonly context: VertexContext;
  readonly create: OperatorFactory;
  readonly inputs: number;
  /** Guards the vertex's watermark against stale idleness. Undefined if no input's idleness can be stale. */
  readonly guard?: IdleGuard;
  /** Called when an input says that it is idle. */
  readonly onIdle: () => void;
  /** Set for a keyed operator: its state cache, and the watermark that it had at the last checkpoint. */
  readonly keyed?: { readonly cache: EntryCache; readonly watermark: number };
  /** True if the operator's records come from an exchange that keeps them when the job is started again. */
  readonly behindExchange?: boolean;
}

/** Wraps an operator's `record` so that an error thrown by it names the operator. */
const blaming = withOwnCode(
  (target: Pick<Channel, 'record'>, label: string, blame: typeof inOperator): Channel['record'] =>
    (value, timestamp) => {
      try {
        target.record(value, timestamp);
      } catch (error) {
        throw blame(error, label);
      }
    },
);

/**
 * An operator inside a task, with what every operator needs around it. The vertex combines the watermarks of all inputs
 * into one, puts a gate in front of a keyed operator, and adds the operator's label to its errors.
 */
export class Vertex implements GateOwner {
  readonly id: string;
  readonly operator: Operator;
  readonly gate: KeyedGate | undefined;
  readonly time: { watermark: number };
  /** Whether all inputs have ended. */
  ended = false;
  readonly label: string;
  private readonly out: Channel;
  private readonly handleBadRecord: BadRecordHandler | undefined;
  private readonly valve: WatermarkValve;
  private readonly probes: ProbeValve;
  private readonly onIdle: () => void;
  private openInputs: number;
  private readonly behindExchange: boolean;

  constructor({ context, create, inputs, guard, onIdle, keyed, behindExchange = false }: VertexSetup) {
    this.onIdle = onIdle;
    this.behindExchange = behindExchange;
    const { changed } = context;
    ({ id: this.id, label: this.label, out: this.out, handleBadRecord: this.handleBadRecord } = context);
    this.openInputs = inputs;
    this.time = { watermark: keyed?.watermark ?? START_OF_TIME };
    this.gate = keyed && new KeyedGate(keyed.cache, this);
    const forEachKey = (visit: () => void): void => this.gate!.forEachKey(visit);
    this.operator = this.blamed(() =>
      create({ ...context, time: this.time, state: this.gate?.state as never, forEachKey }),
    );
    this.probes = new ProbeValve(inputs, (round) => {
      changed();
      this.gate?.fireOverdue();
      this.inTurn(() => (this.operator.probe ? this.operator.probe(round) : this.out.probe(round)));
    });
    // As in Flink, an operator with two inputs waits for one that has woken, and a union lets it catch up first.
    const waitsForWoken = this.operator.second !== undefined;
    this.valve = new WatermarkValve(
      inputs,
      {
        watermark: (watermark) => {
          changed();
          this.advance(watermark);
        },
        idle: (idle) => {
          changed();
          this.inTurn(() => (this.operator.idle ? this.operator.idle(idle) : this.out.idle(idle)));
        },
        caughtUp: (time) =>
          this.inTurn(() => (this.operator.caughtUp ? this.operator.caughtUp(time) : this.out.caughtUp(time))),
      },
      guard,
      waitsForWoken,
    );
  }

  /** Whether all inputs have ended, and the operator has emitted everything that it held. */
  get done(): boolean {
    return this.ended && !this.operator.busy;
  }

  /**
   * Returns the channel for one input. `index` numbers the vertex's channels, and `link` numbers the operator's inputs
   * in the plan. The two differ only for carried records, which reach an input through an extra channel.
   */
  input(index: number, { key, second }: Pick<Link, 'key' | 'second'> = {}, link = index): Channel {
    const { gate } = this;
    const own = second ? this.operator.second! : this.operator;
    const target =
      this.handleBadRecord && !this.operator.handlesBadRecords ? guardedInput(own, this.handleBadRecord) : own;
    return {
      record: gate ? gate.records(link, key?.select, target) : this.records(target),
      watermark: (watermark) => this.valve.watermark(index, watermark),
      idle: (idle) => {
        if (idle) this.onIdle();
        this.valve.idle(index, idle);
      },
      caughtUp: (time) => this.valve.caughtUp(index, time),
      probe: (round) => this.probes.probe(index, round),
      end: () => {
        this.probes.end(index);
        if (--this.openInputs === 0) this.inTurn(() => this.end());
      },
    };
  }

  /**
   * Returns the channel for an iteration's feedback edge. Unlike an input, it holds back neither the watermark nor the
   * end.
   */
  feedback(): Channel {
    const probe = (answer: number): void => this.inTurn(() => this.operator.probe!(answer));
    const ignore = (): void => {};
    return {
      record: this.records(this.operator),
      probe,
      watermark: ignore,
      idle: ignore,
      caughtUp: ignore,
      end: ignore,
    };
  }

  passOn(watermark: number): void {
    this.blamed(() => (this.operator.watermark ? this.operator.watermark(watermark) : this.out.watermark(watermark)));
  }

  /** Runs a call into the operator, and names the operator if it fails. */
  blamed<R>(call: () => R): R {
    try {
      return call();
    } catch (error) {
      throw inOperator(error, this.label);
    }
  }

  async blamedAsync(call: () => Promise<void> | void): Promise<void> {
    try {
      await call();
    } catch (error) {
      throw inOperator(error, this.label);
    }
  }

  adviceFor(error: unknown): string | undefined {
    return this.behindExchange ? adviceBehindExchange(error, this.operator) : undefined;
  }

  private records(target: Pick<Channel, 'record'>): Channel['record'] {
    return blaming(this.id, target, this.label, (error, label) => inOperator(error, label, this.adviceFor(error)));
  }

  private advance(watermark: number): void {
    if (this.gate) return this.gate.advance(watermark);
    this.time.watermark = watermark;
    this.passOn(watermark);
  }

  private end(): void {
    this.ended = true;
    if (this.operator.end) this.operator.end();
    else this.out.end();
  }

  /** Runs `action` after any work that waits at the gate, so that events keep their order. */
  private inTurn(action: () => void): void {
    if (this.gate) this.gate.inTurn(() => this.blamed(action));
    else this.blamed(action);
  }
}
