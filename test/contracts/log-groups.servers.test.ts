import { describe } from 'vitest';
import { connectKafka } from '../../connectors/kafka/client/kafka-log.js';
import { createLogger } from '../../src/base/logger.js';
import { brokers } from '../services/addresses.js';
import { groupTests } from './log-groups.shared.js';

describe('groups of the Log in Kafka', () => groupTests(() => connectKafka({ brokers, logger: createLogger('warn') })));
