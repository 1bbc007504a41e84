import type { TaskContext } from '../../contracts/context.js';
import type { LogReader, Position, TopicPartition } from '../../contracts/log.js';
import type { Channel } from '../../contracts/operator.js';
import type { PollResult, SourceReader } from '../../contracts/source.js';
import { checkFormat } from '../../values/serialization.js';
import { END, FIRST_ELEMENT, readMessage } from './exchange-format.js';

const FORMAT = 1;

export const CARRIED_INPUT = 'carried records';

/**
 * Reads a task's carried records: those that were still in an exchange when the previous generation stopped.
 *
 * They are stored as exchange messages. In place of a sender, each message has the index in `generation.carried` of the
 * input that its records were going to.
 */
export class CarriedReader implements SourceReader<unknown> {
  private readonly reader: LogReader;
  private offset = 0;

  constructor(
    private readonly task: TaskContext,
    private readonly partition: TopicPartition,
    private readonly channels: ReadonlyMap<number, Channel>,
    restored: unknown,
  ) {
    const [format, offset] = (restored ?? [FORMAT, 0]) as [number, number];
    checkFormat(format, FORMAT, `The stored position in ${partition.topic}`);
    this.reader = task.log.read(partition, offset, task.wake);
  }

  poll(): PollResult {
    const messages = this.reader.take();
    if (!messages) return 'waiting';
    while (messages.next()) {
      this.offset = messages.offset;

      // The last message, which marks the end, has sender 0 even if this task has no channel with that index.
      const isSender = (sender: number): boolean => sender === 0 || this.channels.has(sender);
      const elements = readMessage(messages, this.task.values, isSender, this.where());
      for (let i = FIRST_ELEMENT; i < elements.length; i += 2) {
        if (elements[i] === END) return 'ended';
        this.channels.get(elements[1] as number)!.record(elements[i + 1], elements[i] as number);
      }
    }
    return 'more';
  }

  snapshot(): unknown {
    return [FORMAT, this.reader.position];
  }

  where(): string {
    return `topic ${this.partition.topic}, partition ${this.partition.partition}, offset ${this.offset}`;
  }

  positions(): Position[] {
    return [{ ...this.partition, offset: this.reader.position }];
  }

  close(): void {
    this.reader.close();
  }
}
