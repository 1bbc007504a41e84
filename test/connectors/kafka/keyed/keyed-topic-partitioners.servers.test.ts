import { describe, it } from 'vitest';
import { onServers } from '../../../runtime/support/on-servers.js';
import { byMurmur2 } from '../support/placing.js';
import { expectStateToSurvive, MURMUR2 } from './keyed-topic-partitioners.shared.js';

describe('state that is keyed with no exchange', () => {
  it('survives a restart, a rescale and a savepoint: murmur2, on the servers', async () => {
    await expectStateToSurvive(await onServers(), MURMUR2, byMurmur2, 3);
  });
});
