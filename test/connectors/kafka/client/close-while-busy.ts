// A program that closes its Log with a poll at the broker and a transaction open. A timer or socket left would hold it.
import { connectKafka } from '../../../../connectors/kafka/client/kafka-log.js';
import { createLogger } from '../../../../src/base/logger.js';
import { brokers } from '../../../services/addresses.js';
import { send, Tail } from '../../../support/log-records.js';
import { unique } from '../../../support/unique.js';

const timing = { pollMs: 600_000, requestMs: 600_000, patienceMs: 600_000, connectMs: 600_000 };
const log = await connectKafka({ brokers, logger: createLogger('error'), timing });
const to = { topic: unique('client'), partition: 0 };
await log.ensureTopic(to);
await new Tail(log, to).until(({ caughtUp }) => caughtUp);
await send(await log.openWriter(unique('writer')), to, ['a']);
await log.close();
console.log('closed');
