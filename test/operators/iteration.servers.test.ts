import { expect, it } from 'vitest';
import { runInterrupted } from '../jobs/support/interrupt.js';
import { sorted } from '../runtime/support/jobs.js';
import { onServers } from '../runtime/support/on-servers.js';
import { inCheckout } from '../service/keyshed-process.js';
import { keyshedRun } from '../service/on-kafka.js';
import { readValues } from '../support/log-records.js';
import { unique } from '../support/unique.js';
import { lapsOf } from './support/laps.js';

it('keeps each record of a loop exactly once when its process is killed inside a checkpoint', async () => {
  const topic = unique('laps');
  const command = { file: inCheckout('test/operators/support/laps-job.ts'), name: unique('laps'), params: { topic } };
  const { log } = await onServers();
  const committed = async () =>
    sorted((await readValues(log, { topic, partition: 0 })).map((text) => JSON.parse(text!)));
  const expected = Array.from({ length: 300 }, (_, id) => lapsOf([id, id % 8])).flat();

  const victim = { stage: 'reduce-1', tasks: [5, 6, 7], keyed: true };
  const { signal, stderr } = await runInterrupted(command, victim, 'between two key groups in Redis').exit;
  expect(signal, stderr).toBe('SIGKILL');
  expect((await committed()).length).toBeLessThan(expected.length);

  expect((await keyshedRun(command).succeeds()).stderr).toContain('task reduce-1[0] goes on from checkpoint');
  expect(await committed()).toEqual(sorted(expected));
});
