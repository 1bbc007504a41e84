import { expect, test } from 'vitest';
import type { Step } from './case.js';
import { KINDS } from './cases/index.js';
import { runInKeyshed } from './keyshed/run.js';

// The random cases avoid this situation, because Flink 2.2.1 loses records in it: its result holds only the last
// record.
test('a session keeps its records when the window of a new one is exactly that session', async () => {
  const kind = KINDS.find(({ name }) => name === 'session windows, dynamic gap')!;
  const script = [2, 5, 5].map((gap, id): Step => ({ value: ['a', id, 0, gap - 1], timestamp: 0 }));
  const params = { assigner: { type: 'dynamicSession' }, function: 'apply' };

  expect(await runInKeyshed({ kind, params, script })).toEqual([
    [{ value: ['a', [0, 5], [0, 1, 2]], timestamp: 4 }, { watermark: Infinity }],
  ]);
});
