// One broker with a listener for each way to connect, and Kafka's standard authorizer.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type Identity, makeIdentity } from '../certificates.js';
import { freePort, LOOPBACK } from '../system/ports.js';
import { Resources } from '../system/resources.js';
import { kafkaProcesses } from './as-processes.js';
import type { Settings } from './settings.js';

const PROTOCOLS = {
  plaintext: 'PLAINTEXT',
  tls: 'SSL',
  /** Its certificate is for another host. */
  misnamed: 'SSL',
  mutual: 'SSL',
  /** PLAIN, both SCRAMs, and OAUTHBEARER with unsigned tokens. */
  sasl: 'SASL_SSL',
  /** Only SCRAM-SHA-512. */
  scram: 'SASL_PLAINTEXT',
} as const;
export type Listener = keyof typeof PROTOCOLS;

/** A super user, who logs in with PLAIN. Clients that do not log in are super users too. */
export const ADMIN = { username: 'admin', password: 'plain-s3cret' };
/** A login on the `sasl` listener lasts this long. */
export const SESSION_MS = 3000;

export interface SecuredKafka {
  addresses: Record<Listener, string>;
  /** The authority that signed the broker's certificates. The broker trusts client certificates that it signs. */
  authority: Identity;
  /** A folder for a test's own files, which is removed when the broker stops. */
  folder: string;
  stop(): Promise<void>;
}

/** This broker never runs in Docker, because it reads certificate files that are made on this machine. */
export function startSecuredKafka(superUsers: readonly string[]): Promise<SecuredKafka> {
  return Resources.acquire(async (resources) => {
    const folder = await resources.folder('certificates');
    const authority = await makeIdentity(folder, 'authority');
    const keyStore = async (name: string, hosts: string): Promise<string> => {
      const { key, cert } = await makeIdentity(folder, name, { issuer: authority, hosts });
      await writeFile(join(folder, `${name}.pem`), key + cert);
      return join(folder, `${name}.pem`);
    };

    const names = Object.keys(PROTOCOLS) as Listener[];
    const addresses = {} as Record<Listener, string>;
    // One listener has a host name, because TLS checks names and IP addresses differently.
    for (const name of names) addresses[name] = `${name === 'tls' ? 'localhost' : LOOPBACK}:${await freePort()}`;
    const listeners = names.map((name) => `${name.toUpperCase()}://${addresses[name]}`).join();
    const controller = `${LOOPBACK}:${await freePort()}`;

    const settings: Settings = {
      listeners: `${listeners},CONTROLLER://${controller}`,
      'advertised.listeners': listeners,
      'controller.quorum.voters': `1@${controller}`,
      'listener.security.protocol.map': `${names.map((name) => `${name}:${PROTOCOLS[name]}`).join()},CONTROLLER:PLAINTEXT`,
      'num.network.threads': 1,
      'authorizer.class.name': 'org.apache.kafka.metadata.authorizer.StandardAuthorizer',
      'super.users': ['ANONYMOUS', ADMIN.username, ...superUsers].map((user) => `User:${user}`).join(';'),

      'ssl.keystore.type': 'PEM',
      'ssl.keystore.location': await keyStore('broker', `DNS:localhost,IP:${LOOPBACK}`),
      'ssl.truststore.type': 'PEM',
      'ssl.truststore.location': authority.certFile,
      'listener.name.misnamed.ssl.keystore.location': await keyStore('elsewhere', 'DNS:elsewhere.test'),
      'listener.name.mutual.ssl.client.auth': 'required',
      ...saslSettings(),
    };
    const [node] = await kafkaProcesses([await freePort()], settings, resources);
    await node!.start();
    return { addresses, authority, folder, stop: () => resources.release() };
  });
}

function saslSettings(): Settings {
  const login = (module: string, options = ''): string =>
    `org.apache.kafka.common.security.${module} required ${options};`;
  const scram = login('scram.ScramLoginModule');
  return {
    'listener.name.sasl.sasl.enabled.mechanisms': 'PLAIN,SCRAM-SHA-256,SCRAM-SHA-512,OAUTHBEARER',
    'listener.name.sasl.connections.max.reauth.ms': SESSION_MS,
    'listener.name.sasl.plain.sasl.jaas.config': login(
      'plain.PlainLoginModule',
      `user_${ADMIN.username}="${ADMIN.password}"`,
    ),
    'listener.name.sasl.scram-sha-256.sasl.jaas.config': scram,
    'listener.name.sasl.scram-sha-512.sasl.jaas.config': scram,
    'listener.name.sasl.oauthbearer.sasl.jaas.config': login(
      'oauthbearer.OAuthBearerLoginModule',
      'unsecuredLoginStringClaim_sub="broker"',
    ),
    'listener.name.scram.sasl.enabled.mechanisms': 'SCRAM-SHA-512',
    'listener.name.scram.scram-sha-512.sasl.jaas.config': scram,
  };
}
