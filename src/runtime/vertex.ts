import { copyValue } from '../base/copy-value.js';
import type { KeySpec } from '../keys/key-type.js';
import type { EntryCache } from '../state/entry-cache.js';
import { START_OF_TIME } from '../time/timestamps.js';
import { WatermarkValve } from '../time/watermark-valve.js';
import { inOperator } from './failure.js';
import { KeyedGate } from './keyed-gate.js';
import type { Channel, Operator, OperatorContext, OperatorFactory } from './operator.js';

export interface VertexSetup {
  readonly context: Omit<OperatorContext, 'time' | 'state'>;
  readonly create: OperatorFactory;
  readonly inputs: number;
  /** For a keyed operator. */
  readonly keyed?: { readonly cache: EntryCache; readonly watermark: number };
  /** Called when time moves, which is worth a checkpoint even if no record came. */
  readonly changed: () => void;
}

/** An operator inside a task, with what every operator needs around it: one time for all inputs, a gate, a name. */
export class Vertex {
  readonly id: string;
  readonly operator: Operator;
  readonly gate: KeyedGate | undefined;
  readonly time: { watermark: number };
  ended = false;
  private readonly label: string;
  private readonly out: Channel;
  private readonly valve: WatermarkValve;
  private openInputs: number;

  constructor({ context, create, inputs, keyed, changed }: VertexSetup) {
    ({ id: this.id, label: this.label, out: this.out } = context);
    this.openInputs = inputs;
    this.time = { watermark: keyed?.watermark ?? START_OF_TIME };
    this.gate = keyed && new KeyedGate(keyed.cache, this.label, this.time, () => this.operator);
    this.operator = this.blamed(() => create({ ...context, time: this.time, state: this.gate?.state as never }));
    this.valve = new WatermarkValve(inputs, {
      watermark: (watermark) => {
        changed();
        this.advance(watermark);
      },
      idle: (idle) => {
        changed();
        this.inTurn(() => (this.operator.idle ? this.operator.idle(idle) : this.out.idle(idle)));
      },
    });
  }

  input(index: number, key: KeySpec | undefined): Channel {
    return {
      record: this.gate ? this.gate.records(key!.select, this.operator) : this.records(this.operator),
      watermark: (watermark) => this.valve.watermark(index, watermark),
      idle: (idle) => this.valve.idle(index, idle),
      end: () => {
        if (--this.openInputs === 0) this.inTurn(() => this.end());
      },
    };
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

  private records(target: Operator): Channel['record'] {
    return (value, timestamp) => {
      try {
        target.record(value, timestamp);
      } catch (error) {
        throw inOperator(error, this.label);
      }
    };
  }

  private advance(watermark: number): void {
    const passOn = (): void =>
      this.blamed(() => (this.operator.watermark ? this.operator.watermark(watermark) : this.out.watermark(watermark)));
    if (this.gate) return this.gate.advance(watermark, passOn);
    this.time.watermark = watermark;
    passOn();
  }

  private end(): void {
    this.ended = true;
    if (this.operator.end) this.operator.end();
    else this.out.end();
  }

  private inTurn(action: () => void): void {
    if (this.gate) this.gate.inTurn(() => this.blamed(action));
    else this.blamed(action);
  }
}

/** One channel that feeds all of these. Each but the last gets its own copy of a record. */
export function fanOut(channels: readonly Channel[]): Channel {
  if (channels.length === 1) return channels[0]!;
  const last = channels.length - 1;
  return {
    record(value, timestamp): void {
      for (let i = 0; i <= last; i++) channels[i]!.record(i < last ? copyValue(value) : value, timestamp);
    },
    watermark: (watermark) => channels.forEach((channel) => channel.watermark(watermark)),
    idle: (idle) => channels.forEach((channel) => channel.idle(idle)),
    end: () => channels.forEach((channel) => channel.end()),
  };
}
