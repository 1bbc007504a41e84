import { describe } from 'vitest';
import { flightsTests } from './demo.shared.js';
import { ON_KAFKA } from './on-kafka.js';

describe('keyshed demo equals the batch calculation', () => {
  describe('on Kafka', () => flightsTests('on Kafka', ON_KAFKA));
});
