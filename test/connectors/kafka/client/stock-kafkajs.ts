// kafkajs as it is shipped, to show the faults that are the reason for our own fetch and produce loops.
import { type ConsumerConfig, Kafka, logLevel, Partitioners, type Transaction } from 'kafkajs';
import { onTestFinished } from 'vitest';
import { unique } from '../../../support/unique.js';

function client(brokers: readonly string[]): Kafka {
  return new Kafka({ brokers: [...brokers], logLevel: logLevel.NOTHING, connectionTimeout: 10_000 });
}

export async function stockTransaction(brokers: readonly string[]): Promise<Transaction> {
  const producer = client(brokers).producer({
    transactionalId: unique('stock'),
    idempotent: true,
    createPartitioner: Partitioners.DefaultPartitioner,
    retry: { initialRetryTime: 20, retries: 10 },
  });
  await producer.connect();
  onTestFinished(() => producer.disconnect());
  return producer.transaction();
}

export interface StockReader {
  readonly values: string[];
  fetches: number;
}

/** Reads partition 0 with read_committed, kafkajs's default, until the test ends. */
export async function stockReader(
  brokers: readonly string[],
  topic: string,
  offset = 0,
  config: Partial<ConsumerConfig> = {},
): Promise<StockReader> {
  const consumer = client(brokers).consumer({ groupId: unique('stock'), maxWaitTimeInMs: 50, ...config });
  const reader: StockReader = { values: [], fetches: 0 };
  consumer.on(consumer.events.FETCH, () => reader.fetches++);
  await consumer.connect();
  onTestFinished(() => consumer.disconnect());
  await consumer.subscribe({ topic, fromBeginning: true });
  const running = consumer.run({ eachMessage: async ({ message }) => void reader.values.push(String(message.value)) });
  if (offset > 0) consumer.seek({ topic, partition: 0, offset: String(offset) });
  await running;
  return reader;
}
