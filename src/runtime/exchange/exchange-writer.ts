import { hasCode, KeyshedError } from '../../base/errors.js';
import type { Appender } from '../../contracts/log.js';
import type { Operator, OperatorContext } from '../../contracts/operator.js';
import type { Exchange } from '../../plan/plan.js';
import { ALWAYS_CAUGHT_UP } from '../../time/idle-guard.js';
import { NO_TIMESTAMP } from '../../time/timestamps.js';
import { CompactWriter } from '../../values/compact/writer.js';
import { COMPACT } from '../../values/serialization.js';
import {
  CAUGHT_UP,
  END,
  EXCHANGE_FORMAT,
  FIRST_ELEMENT,
  FORMAT_WITHOUT_CAUGHT_UP,
  IDLE,
  MAX_EXCHANGE_MESSAGE_BYTES,
  PROBE,
  WATERMARK,
} from './exchange-format.js';
import { EVERY_RECEIVER, receiversOf, routerOf } from './routing.js';

/**
 * A message is sent when it reaches this size. Packing many records into a message saves Kafka's cost for each message,
 * and stores the names of their fields only once.
 */
const MESSAGE_BYTES = 64 * 1024;

/**
 * Collects the next message for one receiver. The receiver cannot read it before the commit, so there is no reason to
 * send it until it is full or a checkpoint is taken.
 */
export class Outbox {
  private readonly message = new CompactWriter();
  private elements = 0;

  constructor(
    private readonly appender: Appender,
    private readonly sender: number,
  ) {}

  /** Adds a record or another element. If this element is refused, the elements added before it are still sent. */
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
    // A large record gets a message to itself. If Kafka's limit refuses that message, no other record is affected.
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
      // This must not be treated as a bad record. No single record is at fault, and skipping the current one would lose
      // all the others in the message.
      if (!hasCode(error, 'RECORD_TOO_LARGE')) throw error;
      const need = `An exchange needs a max.message.bytes of ${MAX_EXCHANGE_MESSAGE_BYTES}.`;
      throw new KeyshedError('KAFKA_REFUSED', `${error.message} ${need}`);
    }
  }

  /** Sends what has been added so far, and then the catch-up time in a message of its own. */
  flushWithCatchUp(time: number): void {
    this.flush();
    this.begin(EXCHANGE_FORMAT);
    this.add(CAUGHT_UP, time);
    this.flush();
  }

  private send(): void {
    const { elements } = this;
    this.elements = 0;
    this.appender.append(null, this.message.endArray(elements), Date.now());
  }

  private begin(format = FORMAT_WITHOUT_CAUGHT_UP): void {
    const { message } = this;
    message.reset(COMPACT);
    message.beginArray();
    message.add(format);
    message.add(this.sender);
    this.elements = FIRST_ELEMENT;
  }
}

/**
 * The sending side of an exchange. Each record goes to the receiver that the router picks. Watermarks, idleness, probes
 * and the end go to all receivers. `onMissingTimestamp` is called before a record without a timestamp is sent.
 */
export function exchangeWriter(
  { writer, subtask, values, changed }: OperatorContext,
  exchange: Exchange,
  topic: string,
  onMissingTimestamp?: () => void,
): Operator {
  const route = routerOf(exchange, subtask);
  /** Indexed by receiving subtask, with holes for the receivers that this sender does not write to. */
  const outboxes: Outbox[] = [];
  /** The newest catch-up time since the last checkpoint. Nobody could read an earlier one any sooner. */
  let caughtUpAt: number | undefined;
  const sendToAll = (tag: number | string, payload: unknown): void =>
    outboxes.forEach((outbox) => outbox.add(tag, payload));
  return {
    async open(): Promise<void> {
      const open = async (partition: number): Promise<void> =>
        void (outboxes[partition] = new Outbox(await writer.appender({ topic, partition }), subtask));
      await Promise.all(receiversOf(exchange, subtask).map(open));
      // A task starts out active and reports only changes, but its receivers may remember it as idle from before a
      // restart. So it tells them that it is active.
      sendToAll(IDLE, false);
    },
    record(value, timestamp): void {
      if (timestamp === NO_TIMESTAMP) onMissingTimestamp?.();
      const receiver = route(value);
      if (receiver === EVERY_RECEIVER) sendToAll(timestamp, values.pack(value));
      else outboxes[receiver]!.add(timestamp, values.pack(value));
    },
    watermark: (watermark) => sendToAll(WATERMARK, watermark),
    idle(idle): void {
      // It would arrive after the waking, and then claim that no records can come.
      if (!idle && caughtUpAt === ALWAYS_CAUGHT_UP) caughtUpAt = undefined;
      sendToAll(IDLE, idle);
    },
    caughtUp(time): void {
      caughtUpAt = time;
      changed();
    },
    probe: (round) => sendToAll(PROBE, round),
    end: () => sendToAll(END, null),
    checkpoint(): void {
      outboxes.forEach((outbox) => (caughtUpAt === undefined ? outbox.flush() : outbox.flushWithCatchUp(caughtUpAt)));
      caughtUpAt = undefined;
    },
  };
}
