import { hasCode, KeyshedError } from '../../base/errors.js';
import type { Appender } from '../../contracts/log.js';
import type { Operator, OperatorContext } from '../../contracts/operator.js';
import type { Exchange } from '../../plan/plan.js';
import { CompactWriter } from '../../values/compact/writer.js';
import { COMPACT } from '../../values/serialization.js';
import {
  END,
  EXCHANGE_FORMAT,
  FIRST_ELEMENT,
  IDLE,
  MAX_EXCHANGE_MESSAGE_BYTES,
  PROBE,
  WATERMARK,
} from './exchange-format.js';
import { EVERY_RECEIVER, receiversOf, routerOf } from './routing.js';

/** Many records share a message, which spreads Kafka's cost for each message and the names of their fields. */
const MESSAGE_BYTES = 64 * 1024;

/** The next message for one receiver. Nobody can read it before the commit, so it leaves when full or at a checkpoint. */
export class Outbox {
  private readonly message = new CompactWriter();
  private elements = 0;

  constructor(
    private readonly appender: Appender,
    private readonly sender: number,
  ) {}

  /** If it throws for a fault of this element, all that was added before is still sent. */
  add(tag: number | string, payload: unknown): void {
    const { message } = this;
    if (this.elements === 0) this.begin();
    const start = message.length;
    try {
      message.add(tag);
      message.add(payload);
    } catch (error) {
      message.cutBack(start);
      throw error;
    }
    // A large record travels alone, so that no other is lost with it if it is too large.
    if (message.length - start >= MESSAGE_BYTES && this.elements > FIRST_ELEMENT) {
      message.cutBack(start);
      this.flush();
      return this.add(tag, payload);
    }
    this.elements += 2;
    if (message.length < MESSAGE_BYTES) return;
    if (this.elements === FIRST_ELEMENT + 2) this.send();
    else this.flush();
  }

  flush(): void {
    try {
      if (this.elements > FIRST_ELEMENT) this.send();
    } catch (error) {
      // No one record is to blame, and skipping one would lose the others in the message.
      if (!hasCode(error, 'RECORD_TOO_LARGE')) throw error;
      const need = `An exchange needs a max.message.bytes of ${MAX_EXCHANGE_MESSAGE_BYTES}.`;
      throw new KeyshedError('KAFKA_REFUSED', `${error.message} ${need}`);
    }
  }

  private send(): void {
    const { elements } = this;
    this.elements = 0;
    this.appender.append(null, this.message.endArray(elements), Date.now());
  }

  private begin(): void {
    const { message } = this;
    message.reset(COMPACT);
    message.beginArray();
    message.add(EXCHANGE_FORMAT);
    message.add(this.sender);
    this.elements = FIRST_ELEMENT;
  }
}

/** The sending side of an exchange. */
export function exchangeWriter(
  { writer, subtask, values }: OperatorContext,
  exchange: Exchange,
  topic: string,
): Operator {
  const route = routerOf(exchange, subtask);
  /** By receiver, with holes for those that this sender is not wired to. */
  const outboxes: Outbox[] = [];
  const tellAll = (tag: number | string, payload: unknown): void =>
    outboxes.forEach((outbox) => outbox.add(tag, payload));
  return {
    async open(): Promise<void> {
      const open = async (partition: number): Promise<void> =>
        void (outboxes[partition] = new Outbox(await writer.appender({ topic, partition }), subtask));
      await Promise.all(receiversOf(exchange, subtask).map(open));
      // Receivers remember idleness across a restart, and a task starts out active with no change to report.
      tellAll(IDLE, false);
    },
    record(value, timestamp): void {
      const receiver = route(value);
      if (receiver === EVERY_RECEIVER) tellAll(timestamp, values.pack(value));
      else outboxes[receiver]!.add(timestamp, values.pack(value));
    },
    watermark: (watermark) => tellAll(WATERMARK, watermark),
    idle: (idle) => tellAll(IDLE, idle),
    probe: (round) => tellAll(PROBE, round),
    end: () => tellAll(END, null),
    checkpoint: () => outboxes.forEach((outbox) => outbox.flush()),
  };
}
