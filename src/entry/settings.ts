import { invalidArgument } from '../base/arguments.js';
import { KeyshedError } from '../base/errors.js';
import { LOG_LEVELS, type LogLevel } from '../base/logger.js';

export interface Servers {
  /** `host:port` of one or more brokers, as a list or with commas between them. */
  readonly brokers: string | readonly string[];
  /** `redis://` or `rediss://`, with user, password and database where they are needed. */
  readonly redisUrl: string;
}

export interface Settings {
  /** Undefined for the embedded mode. */
  readonly servers: Servers | undefined;
  readonly logLevel: LogLevel;
}

/** Settings given in another way than the environment, which they override. */
export interface Flags {
  readonly kafkaBrokers?: string;
  readonly redisUrl?: string;
  readonly logLevel?: string;
}

export function readSettings(flags: Flags, defaultLevel: LogLevel): Settings {
  const brokers = flags.kafkaBrokers ?? variable('KEYSHED_KAFKA_BROKERS');
  const redisUrl = flags.redisUrl ?? variable('KEYSHED_REDIS_URL');
  if ((brokers === undefined) !== (redisUrl === undefined)) {
    const [given, missing] = brokers ? ['Kafka', 'KEYSHED_REDIS_URL'] : ['Redis', 'KEYSHED_KAFKA_BROKERS'];
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      `${given} is set but ${missing} is not. Set both, or neither to run embedded.`,
    );
  }
  const servers = brokers === undefined || redisUrl === undefined ? undefined : { brokers, redisUrl };
  return { servers, logLevel: readLogLevel(flags, defaultLevel) };
}

export function readLogLevel(flags: Flags, defaultLevel: LogLevel): LogLevel {
  const given = flags.logLevel ?? variable('KEYSHED_LOG_LEVEL') ?? defaultLevel;
  const level = LOG_LEVELS.find((known) => known === given.toLowerCase());
  if (!level) throw invalidArgument('The log level', given, `one of ${LOG_LEVELS.join(', ')}`);
  return level;
}

export function brokerList({ brokers }: Servers): string[] {
  const list = (Array.isArray(brokers) ? brokers : [brokers]).flatMap((item: unknown) =>
    typeof item === 'string'
      ? item
          .split(',')
          .map((broker) => broker.trim())
          .filter(Boolean)
      : [],
  );
  if (list.length === 0) throw invalidArgument('The list of brokers', brokers, 'one host:port or more');
  return list;
}

/** Compose files and shells leave a variable empty to unset it. */
function variable(name: string): string | undefined {
  return process.env[name]?.trim() || undefined;
}

export function describeMode({ servers }: Settings): string {
  return servers
    ? `on Kafka (${brokerList(servers).join(', ')}) and Redis`
    : 'embedded, with topics and state in memory';
}
