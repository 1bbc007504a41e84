import { describe } from 'vitest';
import { MemoryLog } from '../../connectors/memory/memory-log.js';
import { logTests } from './log.shared.js';

describe('the Log in memory', () => logTests(async () => new MemoryLog()));
