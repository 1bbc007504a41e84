import { test } from 'vitest';
import { SEEDS } from '../support/seeds.js';
import { KINDS } from './cases/index.js';
import { expectAsRecorded } from './expect-as-recorded.js';

test.each(KINDS.filter((kind) => !kind.changedByRestore))(
  '$name: gives what Flink gave, with a restore after each step',
  (kind) => expectAsRecorded(kind, { restoreAfterEachStep: true }, SEEDS > 1 ? Infinity : 1),
);
