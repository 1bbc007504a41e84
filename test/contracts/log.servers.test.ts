import { describe } from 'vitest';
import { connectKafka } from '../../connectors/kafka/client/kafka-log.js';
import { createLogger } from '../../src/base/logger.js';
import { brokers } from '../services/addresses.js';
import { logTests } from './log.shared.js';

describe('the Log in Kafka', () => logTests(() => connectKafka({ brokers, logger: createLogger('warn') })));
