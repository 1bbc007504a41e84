import { expect, it } from 'vitest';
import { inspection } from '../../src/service/inspect/inspect.js';
import { log } from '../connectors/kafka/support/live.js';
import { byMurmur2, fill } from '../connectors/kafka/support/placing.js';
import { failure } from '../runtime/support/jobs.js';
import { unique } from '../support/unique.js';
import { USERS, visits } from './inspect.shared.js';
import { keyshed } from './keyshed-process.js';
import { ON_KAFKA } from './on-kafka.js';

it('prints keys and field names as text, and needs no Redis', async () => {
  const nasty = USERS.map((user) => `\u001b]0;${user}\u0007\u009b\n\u202e`);
  const messages = visits(byMurmur2, nasty).map((one) => ({ ...one, value: { "it's\u001b[2J": one.key } }));
  const topic = await fill(log, unique('nasty'), 4, messages);
  const { stdout } = await keyshed(['inspect', topic, '--kafka-brokers', ON_KAFKA.KEYSHED_KAFKA_BROKERS]).succeeds();
  expect(stdout).toContain(String.raw`'\x1b]0;user `);
  expect(stdout).toContain(String.raw`(r) => r['it\'s\x1b[2J']`);
  expect(stdout.replaceAll('\n', '')).not.toMatch(/\p{C}/u);
});

it('refuses a topic that does not exist, and does not create it', async () => {
  const topic = unique('missing');
  await expect(inspection(log, topic, 10)).rejects.toMatchObject(failure('TOPIC_MISSING', topic));
  expect(await log.describeTopic(topic)).toBeUndefined();
});
