import { checkAddresses } from '../../connectors/kafka/client/cluster/address.js';
import type { KafkaSasl, KafkaSecurity } from '../../connectors/kafka/client/security.js';
import { checkOptions, invalidArgument } from '../base/arguments.js';
import { KeyshedError } from '../base/errors.js';
import type { RegistrySettings } from '../contracts/context.js';
import { httpUrl, listOf } from './settings/parsers.js';

/** The servers that a job runs on, for `createRemoteEnvironment`. */
export interface Servers {
  /** The `host:port` of one or more Kafka brokers, as an array or with commas between them. */
  readonly brokers: string | readonly string[];
  /**
   * The Redis that holds the job's state, such as `redis://user:password@host:6379/0`. Use `rediss://` for TLS,
   * `redis+sentinel://` for Sentinel, and `redis+cluster://` for a cluster.
   */
  readonly redisUrl: string;
  /** The TLS and SASL settings for Kafka. By default the connection is not encrypted and has no login. */
  readonly kafka?: KafkaSecurity;
  /**
   * The address and login of a schema registry, for formats that use one. By default they come from the
   * `KEYSHED_SCHEMA_REGISTRY_…` variables.
   */
  readonly schemaRegistry?: RegistrySettings;
}

export const SASL_MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512', 'oauthbearer'] as const;

export function brokerList(brokers: Servers['brokers']): string[] {
  const list = (Array.isArray(brokers) ? brokers : [brokers]).flatMap((item: unknown) =>
    typeof item === 'string' ? listOf(item) : [],
  );
  if (list.length === 0) throw invalidArgument('The list of brokers', brokers, 'one host:port or more');
  return checkAddresses(list);
}

/** Checks the argument of `createRemoteEnvironment`. Its errors do not show URLs or logins, which may hold secrets. */
export function checkServers(servers: Servers): Servers {
  checkShape(servers, 'createRemoteEnvironment', ['brokers', 'redisUrl', 'kafka', 'schemaRegistry']);
  const { brokers, redisUrl, kafka, schemaRegistry } = servers;
  const list = brokerList(brokers);
  checkTexts({ redisUrl }, 'createRemoteEnvironment', ['redisUrl'], []);
  if (kafka !== undefined) checkShape(kafka, 'kafka', ['tls', 'sasl']);
  if (kafka?.tls !== undefined) {
    const mutual = kafka.tls?.cert !== undefined || kafka.tls?.key !== undefined;
    checkTexts(kafka.tls, 'kafka.tls', mutual ? ['cert', 'key'] : [], ['ca', 'cert', 'key', 'passphrase']);
  }
  if (kafka?.sasl !== undefined) checkSasl(kafka.sasl);
  if (schemaRegistry !== undefined) {
    const basic = schemaRegistry?.username !== undefined || schemaRegistry?.password !== undefined;
    checkTexts(
      schemaRegistry,
      'schemaRegistry',
      basic ? ['url', 'username', 'password'] : ['url'],
      basic ? [] : ['token'],
    );
    httpUrl(schemaRegistry.url, 'schemaRegistry.url');
  }
  return { ...servers, brokers: list };
}

function checkSasl(sasl: KafkaSasl): void {
  const what = 'kafka.sasl';
  if (!SASL_MECHANISMS.includes(sasl?.mechanism))
    throw invalidArgument(`${what}.mechanism`, sasl?.mechanism, `one of ${SASL_MECHANISMS.join(', ')}`);
  if (sasl.mechanism !== 'oauthbearer') return checkTexts(sasl, what, ['mechanism', 'username', 'password'], []);
  if ('tokenFile' in sasl) return checkTexts(sasl, what, ['mechanism', 'tokenFile'], []);
  checkTexts(sasl, what, ['mechanism', 'tokenUrl', 'clientId', 'clientSecret'], ['scope']);
  httpUrl(sasl.tokenUrl, `${what}.tokenUrl`);
}

/** Checks that `options` has all `required` names and no unknown ones, and that each value is a non-empty string. */
function checkTexts(options: object, what: string, required: string[], optional: string[]): void {
  const known = [...new Set([...required, ...optional])];
  checkShape(options, what, known);
  for (const name of known) {
    const value = (options as Record<string, unknown>)[name];
    if (value === undefined ? required.includes(name) : typeof value !== 'string' || value === '')
      throw new KeyshedError('INVALID_ARGUMENT', `The option ${name} of ${what} must be text that is not empty.`);
  }
}

function checkShape(options: object, what: string, known: string[]): void {
  if (typeof options !== 'object' || options === null)
    throw new KeyshedError('INVALID_ARGUMENT', `${what} takes an object, with the options ${known.join(', ')}.`);
  checkOptions(options as Record<string, unknown>, what, known);
}
