import { it } from 'vitest';
import { onServers } from '../support/on-servers.js';
import { countsEveryRecord } from './idle-inputs.shared.js';

it('counts every record on Kafka, however the job is disturbed while inputs are idle', async ({ expect }) => {
  const backend = await onServers();
  await Promise.all([
    countsEveryRecord(expect, backend, 'one exchange', 3),
    countsEveryRecord(expect, backend, 'a keyed topic', 4),
  ]);
});
