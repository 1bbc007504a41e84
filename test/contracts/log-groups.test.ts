import { describe } from 'vitest';
import { MemoryLog } from '../../connectors/memory/memory-log.js';
import { groupTests } from './log-groups.shared.js';

describe('groups of the Log in memory', () => groupTests(async () => new MemoryLog()));
