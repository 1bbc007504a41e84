// Calls that have not answered when a checkpoint is taken, and never will.
import { describe } from 'vitest';
import { onServers } from '../../runtime/support/on-servers.js';
import { restoreTests } from './calls-in-flight.shared.js';

describe('after a restore on Kafka and Redis at parallelism 3', () => restoreTests(onServers));
