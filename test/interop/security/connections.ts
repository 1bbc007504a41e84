import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { describe, expect, it, onTestFinished } from 'vitest';
import { connectKafka } from '../../../connectors/kafka/client/kafka-log.js';
import type { KafkaSasl, KafkaSecurity, KafkaTls } from '../../../connectors/kafka/client/security.js';
import type { Log } from '../../../src/contracts/log.js';
import { failure, SOON } from '../../connectors/kafka/client/rig.js';
import { makeIdentity } from '../../services/certificates.js';
import { ADMIN, type Listener, type SecuredKafka, SESSION_MS } from '../../services/kafka/secured.js';
import { NamedMember } from '../../support/group-member.js';
import { commit, numbered, readValues } from '../../support/log-records.js';
import { unique } from '../../support/unique.js';
import { CLIENT, tokenServer, unsignedToken } from './oauth.js';

/** Its name has the two characters that SCRAM escapes. */
export const SCRAM_USER = { username: 'scram=user,1', password: 'scram-s3cret,=ü' };
export const CERTIFIED_USER = 'CN=client';
const PASSPHRASE = 'key-s3cret';

export function describeConnections(kafka: () => SecuredKafka): void {
  const trusting = (): KafkaTls => ({ ca: kafka().authority.cert });
  const login = (sasl: KafkaSasl): KafkaSecurity => ({ tls: trusting(), sasl });
  const certified = async (passphrase = PASSPHRASE, issuer = kafka().authority): Promise<KafkaSecurity> => {
    const { cert, key } = await makeIdentity(kafka().folder, 'client', { issuer, passphrase: PASSPHRASE });
    return { tls: { ...trusting(), cert, key, passphrase } };
  };
  const stranger = () => makeIdentity(kafka().folder, 'stranger');
  const fromFile = (token: string, tokenFile = join(kafka().folder, unique('token'))) => {
    writeFileSync(`${tokenFile}.new`, `${token}\n`);
    renameSync(`${tokenFile}.new`, tokenFile);
    return { mechanism: 'oauthbearer', tokenFile } as const;
  };
  const granted = (tokenUrl: string, more = {}): KafkaSecurity =>
    login({ mechanism: 'oauthbearer', tokenUrl, ...CLIENT, ...more });

  async function connect(listener: Listener, security: KafkaSecurity, logged: string[] = []): Promise<Log> {
    const note = (line: string): void => void logged.push(line);
    const logger = { debug: note, info: note, warn: note, error: note };
    // The first handshakes of a JVM on a busy machine are slow.
    const timing = { connectMs: 30_000 };
    const log = await connectKafka({ brokers: [kafka().addresses[listener]], logger, security, timing });
    onTestFinished(() => log.close());
    return log;
  }

  async function roundTrip(log: Log): Promise<void> {
    const to = { topic: unique('secure'), partition: 0 };
    // Larger than a TLS record, so that replies come in pieces.
    const values = numbered('v', 300, 1000);
    await log.ensureTopic({ topic: to.topic, partitions: 1 });
    await commit(await log.openWriter(unique('secure')), to, values);
    expect(await readValues(log, to)).toEqual(values);
  }

  type Settings = () => KafkaSecurity | Promise<KafkaSecurity>;

  it.each<[string, Listener, Settings]>([
    ['TLS', 'tls', () => ({ tls: trusting() })],
    ['mutual TLS', 'mutual', () => certified()],
    ['PLAIN', 'sasl', () => login({ mechanism: 'plain', ...ADMIN })],
    ['SCRAM-SHA-256', 'sasl', () => login({ mechanism: 'scram-sha-256', ...SCRAM_USER })],
    ['SCRAM-SHA-512', 'sasl', () => login({ mechanism: 'scram-sha-512', ...SCRAM_USER })],
    ['SCRAM without TLS', 'scram', () => ({ sasl: { mechanism: 'scram-sha-512', ...SCRAM_USER } })],
    ['a token from a file', 'sasl', () => login(fromFile(unsignedToken(ADMIN.username, 600)))],
  ])('writes and reads with %s', async (_, listener, security) => roundTrip(await connect(listener, await security())));

  it('writes and reads with one token from a server for all its connections', async () => {
    const server = await tokenServer(ADMIN.username, 600);
    await roundTrip(await connect('sasl', granted(server.url, { scope: 'kafka jobs' })));
    expect(server.granted).toEqual([{ grant_type: 'client_credentials', scope: 'kafka jobs' }]);
  });

  describe('at the start', () => {
    const wrong = { username: ADMIN.username, password: 'wrong-s3cret' };
    const [REFUSED, INVALID] = ['KAFKA_REFUSED', 'INVALID_ARGUMENT'];
    const down = async (): Promise<KafkaSecurity> =>
      granted(`${Object.assign(await tokenServer('', 1), { outage: 503 }).url}?key=s3cret`);

    // prettier-ignore
    it.each<[string, string, Listener, Settings]>([
      ['refused the PLAIN login of user "admin"', REFUSED, 'sasl', () => login({ mechanism: 'plain', ...wrong })],
      ['refused the SCRAM-SHA-256 login', REFUSED, 'sasl', () => login({ mechanism: 'scram-sha-256', ...wrong })],
      ['refused the SCRAM-SHA-512 login', REFUSED, 'sasl', () => login({ mechanism: 'scram-sha-512', ...SCRAM_USER, password: wrong.password })],
      ['refused the OAuth token', REFUSED, 'sasl', () => login(fromFile(unsignedToken(ADMIN.username, -60)))],
      ['refused the client "keyshed job" (invalid_client)', REFUSED, 'sasl', async () => granted((await tokenServer('', 1)).url, { clientSecret: 'wrong-s3cret' })],
      ['/token answered with status 503', 'KAFKA_UNAVAILABLE', 'sasl', down],
      ['The token URL must', INVALID, 'sasl', () => granted('http://me:s3cret@127.0.0.1/')],
      ['cannot be read (ENOENT)', 'FILE_UNREADABLE', 'sasl', () => login({ mechanism: 'oauthbearer', tokenFile: join(kafka().folder, 'none') })],
      ['does not hold one token', 'FILE_UNREADABLE', 'sasl', () => login(fromFile('Bearer s3cret'))],
      ['does not offer PLAIN on this port, only SCRAM-SHA-512', REFUSED, 'scram', () => ({ sasl: { mechanism: 'plain', ...ADMIN } })],
      ['takes no login on this port', REFUSED, 'tls', () => login({ mechanism: 'plain', ...ADMIN })],
      ['needs a login', REFUSED, 'sasl', () => ({ tls: trusting() })],
      ['needs TLS', REFUSED, 'tls', () => ({})],
      ['If this is a port without TLS', REFUSED, 'plaintext', () => ({ tls: trusting() })],
      ['certificate that is not trusted', REFUSED, 'tls', () => ({ tls: {} })],
      ['KEYSHED_KAFKA_TLS_CA_FILE', REFUSED, 'tls', async () => ({ tls: { ca: (await stranger()).cert } })],
      ['for another host name (DNS:elsewhere.test)', REFUSED, 'misnamed', () => ({ tls: trusting() })],
      ['a client certificate', REFUSED, 'mutual', () => ({ tls: trusting() })],
      ['Give one that it trusts', REFUSED, 'mutual', async () => certified(PASSPHRASE, await stranger())],
      ['passphrase is missing or wrong', INVALID, 'mutual', () => certified('wrong-s3cret')],
      ['does not belong to', INVALID, 'mutual', async () => ({ tls: { cert: kafka().authority.cert, key: (await stranger()).key } })],
      ["authority's certificate is not one", INVALID, 'tls', () => ({ tls: { ca: kafka().authority.key } })],
    ])('says "%s", and tells no secret', async (text, code, listener, security) => {
      const logged: string[] = [];
      const error: unknown = await connect(listener, await security(), logged).catch((thrown: unknown) => thrown);
      expect(error).toMatchObject(failure(code, text));
      expect(inspect([error, logged], { depth: null })).not.toMatch(/s3cret|eyJ|PRIVATE KEY/);
    });
  });

  describe('as logins expire', () => {
    it('goes on with the token that the file holds by then', async () => {
      const sasl = fromFile(unsignedToken(ADMIN.username, 600));
      const log = await connect('sasl', login(sasl));
      await roundTrip(log);
      fromFile(unsignedToken('nobody', 600), sasl.tokenFile);
      const refusal = () => log.describeTopic('any').catch((error: unknown) => error);
      await expect.poll(refusal, SOON).toMatchObject(failure('KAFKA_REFUSED', 'TOPIC_AUTHORIZATION_FAILED'));
    });

    it('fetches new tokens, and waits while their server is down', async () => {
      const server = await tokenServer(ADMIN.username, 6);
      const log = await connect('sasl', granted(server.url));
      server.outage = 503;
      const working = (async () => {
        while (server.granted.length < 2) await log.describeTopic('any').then(() => sleep(50));
      })();
      await expect.poll(() => server.turnedAway, SOON).toBeGreaterThan(1);
      server.outage = undefined;
      await working;
      await roundTrip(log);
    });

    it('is never cut off by the broker', async () => {
      const logged: string[] = [];
      const log = await connect('sasl', login({ mechanism: 'scram-sha-512', ...SCRAM_USER }), logged);
      await log.describeTopic('any');
      await sleep(SESSION_MS + 100);
      await log.describeTopic('any');
      expect(logged.filter((line) => line.includes('Will try again'))).toEqual([]);
    });

    it('keeps its seat in a group from the heartbeat thread, while the main thread is blocked', async () => {
      const logged: string[] = [];
      const log = await connect('sasl', login({ mechanism: 'scram-sha-256', ...SCRAM_USER }), logged);
      const sessionTimeout = 4000;
      const threadReady = new Promise((resolve) => process.once('worker', (thread) => thread.once('message', resolve)));
      const member = new NamedMember(log, unique('secure'), 'a', { sessionTimeout });
      await threadReady;
      await member.member.confirm();
      const rebalances = member.assignments.length;
      logged.length = 0;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, SESSION_MS + sessionTimeout + 1000);
      await member.member.confirm();
      expect([member.assignments.length, member.failures]).toEqual([rebalances, []]);
      expect(logged.join()).not.toMatch(/expelled|thread has failed/);
    });
  });
}
