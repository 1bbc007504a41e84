import { expect, it } from 'vitest';
import { JobNames } from '../../../src/runtime/context/names.js';
import { encodeJobRecord } from '../../../src/runtime/generations/job-log.js';
import { commit } from '../../support/log-records.js';
import { stoppedTotal } from '../support/running-total.js';

it('finishes a drain that its workers left undone, also under a new plan', async () => {
  const { backend, log, name, at } = await stoppedTotal();
  const request = encodeJobRecord({ kind: 'stop', drain: true });
  await commit(await log.openWriter('command'), new JobNames(name).jobLog, [request]);
  expect((await at(2).start(backend).done).ended).toBe(true);
});
