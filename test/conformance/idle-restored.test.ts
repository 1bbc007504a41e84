import { expect, test, vi } from 'vitest';
import type { Output } from './case.js';
import { runInKeyshed } from './keyshed/run.js';
import { readRecording } from './recording.js';

// These cases drop late records on purpose, and every job would log a warning about it.
vi.stubEnv('KEYSHED_LOG_LEVEL', 'error');

/** The ids of the records that were on time. The last output has a row `['met', id, watermark]` for each record. */
const onTime = (outputs: Output[]): number[] =>
  outputs.at(-1)!.flatMap((row) => ('value' in row && row.timestamp! > row.value[2] ? [row.value[1]] : []));

test('with idle inputs, a restore after each step makes no record late that was on time in Flink', async () => {
  const cases = readRecording().filter(({ kind }) => kind.name === 'idleness, markIdle, window');
  expect(cases).not.toHaveLength(0);
  await Promise.all(
    cases.map(async (each) => {
      const outputs = await runInKeyshed(each, { restoreAfterEachStep: true });
      expect(onTime(outputs)).toEqual(expect.arrayContaining(onTime(each.outputs)));
    }),
  );
});
