// Calls that have not answered when a checkpoint is taken, and never will.
import { describe } from 'vitest';
import { inMemory } from '../../runtime/support/jobs.js';
import { restoreTests } from './calls-in-flight.shared.js';

describe('after a restore in memory at parallelism 3', () => restoreTests(inMemory));
