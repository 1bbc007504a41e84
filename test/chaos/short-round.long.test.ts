import { expect, it } from 'vitest';
import { runChaos } from './run.js';
import { FAULTS } from './schedule.js';

// The run has its own, shorter time limit, whose error says what it was waiting for.
it('loses and repeats nothing through one of each quick fault', { timeout: 900_000 }, async () => {
  const kinds = FAULTS.filter(({ quick }) => quick);
  const lines: string[] = [];
  const { failure, passed } = await runChaos({
    seed: 'short',
    kinds,
    count: kinds.length,
    print: (line) => lines.push(line),
  });
  expect(failure, lines.join('\n')).toBeUndefined();
  expect(passed.map(({ kind }) => kind)).toEqual(expect.arrayContaining(kinds.map(({ kind }) => kind)));
});
