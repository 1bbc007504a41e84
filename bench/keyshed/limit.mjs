// The system `limit`: Keyshed's fetching and decoding, with no processing and no output. No job can be faster.
import { setImmediate as yieldToIo } from 'node:timers/promises';
import { bindFormat } from '../../dist/connectors/formats/format.js';
import { connectKafka } from '../../dist/connectors/kafka/client/kafka-log.js';
import { createLogger } from '../../dist/src/base/logger.js';
import { Wakeup } from '../../dist/src/base/wakeup.js';
import { formatOf } from './formats.mjs';
import { serve } from './serve.mjs';

await serve(async ({ brokers, input: topic, format }, signal, count) => {
  const logger = createLogger('warn');
  const log = await connectKafka({ brokers: brokers.split(','), logger });
  const use = { direction: 'read', topic, part: 'value' };
  const decode = (await bindFormat(formatOf(format, 'reading'), { log, logger, signal }, use)).decoder();
  const wakeup = new Wakeup();
  signal.addEventListener('abort', wakeup.wake);
  const { partitions } = await log.describeTopic(topic);
  const readers = Array.from({ length: partitions }, (_, partition) => log.read({ topic, partition }, 0, wakeup.wake));
  const drain = (reader) => {
    const records = reader.take();
    while (records?.next()) count(decode(records.bytes, records.valueStart, records.valueEnd));
    records?.release();
    return records !== undefined;
  };
  while (!signal.aborted) await (readers.map(drain).includes(true) ? yieldToIo() : wakeup.sleep(1000));
  await log.close();
});
