import { test } from 'vitest';
import { KINDS } from './cases/index.js';
import { expectAsRecorded } from './expect-as-recorded.js';

test.each(KINDS)('$name: gives what Flink gave', (kind) => expectAsRecorded(kind));
