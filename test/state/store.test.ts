import { describe } from 'vitest';
import { MemoryStore } from '../../connectors/memory/memory-store.js';
import { storeTests } from './store.shared.js';

describe('the Store in memory', () => storeTests(async () => new MemoryStore()));
