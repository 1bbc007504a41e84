import { invalidArgument } from '../base/arguments.js';
import { type Duration, toMillis } from '../base/duration.js';
import { KeyshedError } from '../base/errors.js';
import { LOG_LEVELS, type LogLevel } from '../base/logger.js';
import type { Tuning } from '../runtime/job-setup.js';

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
  readonly tuning: Partial<Tuning>;
  readonly allowNonRestoredState: boolean;
}

/** Settings given in another way than the environment, which they override. */
export interface Flags {
  readonly kafkaBrokers?: string;
  readonly redisUrl?: string;
  readonly logLevel?: string;
  readonly cacheSize?: string;
  readonly sessionTimeout?: string;
  readonly slotSharingGroups?: string;
  readonly allowNonRestoredState?: boolean;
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
  return settingsFor(servers, flags, defaultLevel);
}

/** The settings for these servers, whichever the environment names. */
export function settingsFor(servers: Servers | undefined, flags: Flags, defaultLevel: LogLevel): Settings {
  const cacheSize = flags.cacheSize ?? variable('KEYSHED_CACHE_SIZE');
  const sessionTimeout = flags.sessionTimeout ?? variable('KEYSHED_SESSION_TIMEOUT');
  const groups = flags.slotSharingGroups ?? variable('KEYSHED_SLOT_SHARING_GROUPS');
  const tuning = {
    ...(cacheSize !== undefined && { cacheBytes: toBytes(cacheSize, 'The cache size') }),
    ...(sessionTimeout !== undefined && {
      sessionTimeout: toMillis((Number(sessionTimeout) || sessionTimeout) as Duration, 'The session timeout', 1000),
    }),
    ...(groups !== undefined && { slotSharingGroups: listOf(groups) }),
  };
  const allow = variable('KEYSHED_ALLOW_NON_RESTORED_STATE') ?? 'false';
  if (allow !== 'true' && allow !== 'false')
    throw invalidArgument('KEYSHED_ALLOW_NON_RESTORED_STATE', allow, 'true or false');
  return {
    servers,
    logLevel: readLogLevel(flags, defaultLevel),
    tuning,
    allowNonRestoredState: flags.allowNonRestoredState ?? allow === 'true',
  };
}

function toBytes(text: string, what: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) ?([kmg])i?b?$/i.exec(text) ?? [];
  if (!unit) throw invalidArgument(what, text, 'a size such as 512kb, 128mb or 2gb');
  return Math.round(Number(amount) * 1024 ** ('kmg'.indexOf(unit.toLowerCase()) + 1));
}

function listOf(text: string): string[] {
  return text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);
}

function readLogLevel(flags: Flags, defaultLevel: LogLevel): LogLevel {
  const given = flags.logLevel ?? variable('KEYSHED_LOG_LEVEL') ?? defaultLevel;
  const level = LOG_LEVELS.find((known) => known === given.toLowerCase());
  if (!level) throw invalidArgument('The log level', given, `one of ${LOG_LEVELS.join(', ')}`);
  return level;
}

export function brokerList({ brokers }: Servers): string[] {
  const list = (Array.isArray(brokers) ? brokers : [brokers]).flatMap((item: unknown) =>
    typeof item === 'string' ? listOf(item) : [],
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
