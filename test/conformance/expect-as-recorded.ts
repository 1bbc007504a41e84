import { expect, vi } from 'vitest';
import type { Kind } from './case.js';
import { normalize } from './compare.js';
import { runInKeyshed } from './keyshed/run.js';
import { readRecording } from './recording.js';

const recording = readRecording();

/** Runs the recorded cases of one kind in Keyshed, and expects Flink's outputs. */
export async function expectAsRecorded(
  kind: Kind,
  options?: Parameters<typeof runInKeyshed>[1],
  mostCases = Infinity,
): Promise<void> {
  // These cases drop late records on purpose, and every job would log a warning about it.
  vi.stubEnv('KEYSHED_LOG_LEVEL', 'error');
  const cases = recording.filter((each) => each.kind === kind).slice(0, mostCases);
  expect(cases, 'Record this kind with npm run conformance -- --record').not.toHaveLength(0);
  await Promise.all(
    cases.map(async (each) => {
      const outputs = await runInKeyshed(each, options);
      expect(normalize(kind, outputs), JSON.stringify(each.params)).toStrictEqual(normalize(kind, each.outputs));
    }),
  );
}
