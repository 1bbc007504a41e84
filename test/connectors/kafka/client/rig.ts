import { expect, onTestFinished } from 'vitest';
import { connectKafka, type KafkaOptions } from '../../../../connectors/kafka/client/kafka-log.js';
import type { Log, LogWriter, TopicPartition, TopicSpec } from '../../../../src/contracts/log.js';
import { brokers as shared } from '../../../services/addresses.js';
import { KafkaProxy } from '../../../support/kafka-proxy.js';
import { unique } from '../../../support/unique.js';

/** For `expect.poll`. Far longer than anything takes, so that a busy machine does not fail a test. */
export const SOON = { timeout: 60_000, interval: 10 };

export interface Rig {
  readonly proxy: KafkaProxy;
  /** Goes through the proxy. */
  readonly log: Log;
  /** Goes straight to the brokers. */
  readonly direct: Log;
  readonly warnings: string[];
  topic(spec?: Omit<TopicSpec, 'topic'>): Promise<TopicPartition>;
  writer(of?: Log): Promise<LogWriter>;
}

/** Closes itself when the test ends. */
export async function rig(timing: KafkaOptions['timing'] = {}, brokers: readonly string[] = shared): Promise<Rig> {
  const warnings: string[] = [];
  const ignore = (): void => undefined;
  const logger = { debug: ignore, info: ignore, warn: (text: string) => warnings.push(text), error: ignore };
  const proxy = await KafkaProxy.start(brokers);
  onTestFinished(() => proxy.close());
  const log = await connectKafka({ brokers: proxy.brokers, logger, timing });
  const direct = await connectKafka({ brokers, logger });
  onTestFinished(async () => void (await Promise.all([log.close(), direct.close()])));
  return {
    proxy,
    log,
    direct,
    warnings,
    async topic(spec) {
      const topic = unique('client');
      await direct.ensureTopic({ topic, partitions: 1, ...spec });
      return { topic, partition: 0 };
    },
    writer: (of = log) => of.openWriter(unique('writer')),
  };
}

export function failure(code: string, text = ''): object {
  return { code, message: expect.stringContaining(text) };
}

/** A promise that the test settles itself. */
export function gate(): { readonly opened: Promise<void>; open(): void } {
  let open = (): void => undefined;
  const opened = new Promise<void>((resolve) => (open = resolve));
  return { opened, open };
}
