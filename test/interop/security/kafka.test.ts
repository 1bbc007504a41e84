// One file, so that all these tests share one broker.
import { afterAll, beforeAll, describe } from 'vitest';
import { type SecuredKafka, startSecuredKafka } from '../../services/kafka/secured.js';
import { JavaClient } from '../../support/java-client.js';
import { CERTIFIED_USER, describeConnections, SCRAM_USER } from './connections.js';
import { describePermissions, JOB_USER, READING_USER } from './permissions.js';

let kafka: SecuredKafka;
let java: JavaClient;
beforeAll(async () => {
  kafka = await startSecuredKafka([SCRAM_USER.username, CERTIFIED_USER]);
  java = await JavaClient.start([kafka.addresses.plaintext]);
  for (const { username, password } of [SCRAM_USER, JOB_USER, READING_USER])
    await java.addScramUser(username, password);
});
afterAll(() => Promise.all([java?.close(), kafka?.stop()]));

describe('a client of a secured broker', () => describeConnections(() => kafka));
describe('a user with the documented ACLs', () => describePermissions(() => ({ kafka, java })));
