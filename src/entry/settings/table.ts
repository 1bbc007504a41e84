import { addressOf } from '../../../connectors/formats/registry/address.js';
import { parseRedisUrl } from '../../../connectors/redis/redis-url.js';
import { LOG_FORMATS, LOG_LEVELS } from '../../base/logger.js';
import { MAX_KEY_GROUPS } from '../../keys/key-groups.js';
import { brokerList, SASL_MECHANISMS } from '../servers.js';
import * as read from './parsers.js';

interface Setting<T = unknown> {
  /** The placeholder for the flag's value in the help text. A flag without one is a switch. */
  readonly value?: string;
  readonly parse: read.Parser<T>;
  readonly help: string;
  /**
   * A secret is never shown, and may be read from a file with NAME_FILE or --name-file. A setting that is `always`
   * secret has no flag for its value, since every user of a machine can see a command line. One that is `sometimes`
   * secret, such as a URL that may hold a password, has that flag too.
   */
  readonly secret?: 'always' | 'sometimes';
}

const secret = (help: string, parse = read.anyText): Setting<string> => ({ parse, help, secret: 'always' });

/** Every setting, under its heading in the help. `kafkaBrokers` is KEYSHED_KAFKA_BROKERS and --kafka-brokers. */
const GROUPS = {
  Servers: {
    kafkaBrokers: { value: 'list', parse: (text) => brokerList(text), help: 'host:port, with commas between' },
    redisUrl: {
      value: 'url',
      parse: (text) => (parseRedisUrl(text), text),
      help: 'redis://, redis+sentinel:// or redis+cluster://',
      secret: 'sometimes',
    },
    requireServers: { parse: read.yesOrNo, help: 'refuse to run embedded' },
  },
  Logs: {
    logLevel: { value: 'level', parse: read.oneOf(LOG_LEVELS), help: LOG_LEVELS.join(', ') },
    logFormat: { value: 'format', parse: read.oneOf(LOG_FORMATS), help: 'text or json; text on a terminal, else json' },
    stackTraces: { parse: read.yesOrNo, help: "show a failure's whole stack trace, and its causes" },
  },
  Workers: {
    workers: { value: 'n', parse: read.wholeNumber(1, MAX_KEY_GROUPS), help: 'processes to share the tasks' },
    slotSharingGroups: { value: 'list', parse: read.listOf, help: 'take only the tasks of these' },
    cacheSize: { value: 'size', parse: read.byteSize, help: "a worker's memory for each job's keyed state; 64mb" },
    sessionTimeout: { value: 'time', parse: read.duration(1000), help: "how soon a dead worker's tasks move; 6s" },
  },
  State: {
    maxWatermarkDrift: {
      value: 'time',
      parse: (text, what) => (text === 'off' ? Infinity : read.duration(0)(text, what)),
      help: 'how far an input may be read ahead of the slowest, or off; 1m',
    },
    allowNonRestoredState: { parse: read.yesOrNo, help: 'drop stored state that no operator takes over' },
  },
  HTTP: {
    httpPort: {
      value: 'port',
      parse: read.wholeNumber(0, 65_535),
      help: 'serve health, metrics and the page; 0 picks',
    },
    httpHost: { value: 'host', parse: read.hostName, help: 'the address to listen on; 127.0.0.1' },
    httpToken: secret('the token that state and the page need off loopback', read.token),
  },
  'Schema registry': {
    schemaRegistryUrl: {
      value: 'url',
      parse: (text) => (addressOf(text), text),
      help: 'http:// or https://',
      secret: 'sometimes',
    },
    schemaRegistryUsername: { value: 'name', parse: read.anyText, help: 'for basic authentication' },
    schemaRegistryPassword: secret("that user's password"),
    schemaRegistryToken: secret('a bearer token, in place of a user', read.token),
  },
  'Kafka security': {
    kafkaTls: { parse: read.yesOrNo, help: 'connect with TLS; each TLS file implies it' },
    kafkaTlsCaFile: { value: 'file', parse: read.pemFile, help: "authorities to trust in place of Node's, as PEM" },
    kafkaTlsCertFile: { value: 'file', parse: read.pemFile, help: "the client's certificate, as PEM" },
    kafkaTlsKeyFile: { value: 'file', parse: read.pemFile, help: "the client's private key, as PEM" },
    kafkaTlsPassphrase: secret("that key's passphrase"),
    kafkaSaslMechanism: { value: 'name', parse: read.oneOf(SASL_MECHANISMS), help: SASL_MECHANISMS.join(', ') },
    kafkaSaslUsername: { value: 'name', parse: read.anyText, help: 'for plain and scram' },
    kafkaSaslPassword: secret("that user's password"),
    kafkaOauthTokenFile: { value: 'file', parse: read.readablePath, help: 'a token, read anew at each login' },
    kafkaOauthTokenUrl: { value: 'url', parse: read.httpUrl, help: 'where to get tokens with client credentials' },
    kafkaOauthClientId: { value: 'id', parse: read.anyText, help: 'the client that asks for them' },
    kafkaOauthClientSecret: secret("that client's secret"),
    kafkaOauthScope: { value: 'scope', parse: read.anyText, help: 'the scope to ask for' },
  },
} satisfies Record<string, Record<string, Setting>>;

export type Group = keyof typeof GROUPS;
export type Name = { [G in Group]: keyof (typeof GROUPS)[G] }[Group];
export type ValueOf<N extends Name> = {
  [G in Group]: (typeof GROUPS)[G] extends Record<N, Setting<infer T>> ? T : never;
}[Group];

/** One way to give a setting: directly, or as the path of a file that holds its value. */
export interface Spelling extends Setting {
  readonly name: Name;
  readonly group: Group;
  readonly inFile: boolean;
  /** The name of its property in the parsed flags. */
  readonly key: string;
  readonly variable: string;
  readonly flag: string | undefined;
}

export const SPELLINGS: readonly Spelling[] = Object.entries(GROUPS).flatMap(([group, settings]) =>
  Object.entries<Setting>(settings).flatMap(([name, setting]) =>
    (setting.secret ? [false, true] : [false]).map((inFile) => {
      const key = inFile ? `${name}File` : name;
      const flag = inFile || setting.secret !== 'always' ? `--${wordsOf(key).join('-').toLowerCase()}` : undefined;
      return { ...setting, name: name as Name, group: group as Group, inFile, key, variable: variableOf(key), flag };
    }),
  ),
);

export function variableOf(key: string): string {
  return `KEYSHED_${wordsOf(key).join('_').toUpperCase()}`;
}

function wordsOf(key: string): string[] {
  return key.split(/(?=[A-Z])/);
}
