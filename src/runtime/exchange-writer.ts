import { serializeBriefly } from '../base/serialization.js';
import { Survey } from '../base/survey.js';
import type { Exchange } from '../plan/plan.js';
import { END, EXCHANGE_FORMAT, FIRST_ELEMENT, IDLE, PROBE, WATERMARK } from './exchange-format.js';
import type { Appender } from './log.js';
import type { Operator, OperatorContext } from './operator.js';
import { EVERY_RECEIVER, receiversOf, routerOf } from './routing.js';

/** Many records share a message, which spreads Kafka's cost for each message and the names of their fields. */
const MESSAGE_BYTES = 64 * 1024;

/** The next message for one receiver. Nobody can read it before the commit, so it leaves when full or at a checkpoint. */
export class Outbox {
  private elements: unknown[];
  private survey = new Survey();

  constructor(
    private readonly appender: Appender,
    private readonly sender: number,
  ) {
    this.elements = [EXCHANGE_FORMAT, sender];
  }

  add(tag: number | string, payload: unknown): void {
    const before = this.survey.bytes;
    this.survey.add(payload);
    // A large record travels alone, so that no other is lost with it if it is too large.
    if (this.survey.bytes - before >= MESSAGE_BYTES && this.elements.length > FIRST_ELEMENT) {
      this.flush();
      this.survey.add(payload);
    }

    this.elements.push(tag, payload);
    if (this.survey.bytes >= MESSAGE_BYTES) this.flush();
  }

  flush(): void {
    if (this.elements.length === FIRST_ELEMENT) return;
    const message = serializeBriefly(this.elements, this.survey);
    this.elements = [EXCHANGE_FORMAT, this.sender];
    this.survey = new Survey();
    this.appender.append(null, message, Date.now());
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
      if (receiver === EVERY_RECEIVER) tellAll(timestamp, values.packedCopy(value));
      else outboxes[receiver]!.add(timestamp, values.packedCopy(value));
    },
    watermark: (watermark) => tellAll(WATERMARK, watermark),
    idle: (idle) => tellAll(IDLE, idle),
    probe: (round) => tellAll(PROBE, round),
    end: () => tellAll(END, null),
    checkpoint: () => outboxes.forEach((outbox) => outbox.flush()),
  };
}
