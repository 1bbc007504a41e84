import { createLogger, type LogLevel, useLogFormat } from '../base/logger.js';
import type { RegistrySettings } from '../contracts/context.js';
import type { Tuning } from '../runtime/context/tuning.js';
import { brokerList, type Servers } from './servers.js';
import { type Flags, Given } from './settings/given.js';
import { kafkaSecurityOf, registryOf } from './settings/logins.js';
import { unknownVariables } from './settings/other-variables.js';

export type { Flags };

export interface HttpSettings {
  /** With 0, the system picks a free port. */
  readonly port: number;
  readonly host: string;
  readonly token: string | undefined;
}

/** All the settings of a process, from its flags and variables. They include secrets, so never log this object. */
export interface Settings {
  /** Undefined for the embedded mode. */
  readonly servers: Servers | undefined;
  /** Kept apart from `servers`, since embedded jobs may use a schema registry too. */
  readonly schemaRegistry: RegistrySettings | undefined;
  /** Undefined if no port is set. */
  readonly http: HttpSettings | undefined;
  readonly logLevel: LogLevel;
  /** The number of worker processes that `keyshed run` starts. */
  readonly workers: number;
  readonly tuning: Partial<Tuning>;
  readonly allowNonRestoredState: boolean;
}

/**
 * Reads the settings from `flags` and the environment variables, and throws one error that lists all their problems. If
 * a log format is set, this also applies it to the whole process.
 */
export function readSettings(flags: Flags, defaultLevel: LogLevel): Settings {
  const given = new Given(flags);
  const unknown = unknownVariables();
  for (const { mistyped, message } of unknown) if (mistyped) given.refuse(message);
  const settings = assemble(serversOf(given), given, defaultLevel);
  for (const { message } of unknown) createLogger(settings.logLevel).warn(message);
  return settings;
}

/**
 * Like `readSettings`, but uses `servers` in place of those that the variables name. The Kafka login in the variables
 * is meant for other servers, so it is not used either.
 */
export function settingsFor(servers: Servers | undefined, flags: Flags, defaultLevel: LogLevel): Settings {
  return assemble(servers, new Given(flags), defaultLevel);
}

function serversOf(given: Given): Servers | undefined {
  const [brokers, redisUrl] = [given.get('kafkaBrokers'), given.get('redisUrl')];
  const required = given.get('requireServers');
  if (given.has('kafkaBrokers') !== given.has('redisUrl')) {
    const [set, missing] = given.has('redisUrl') ? ['Redis', 'KEYSHED_KAFKA_BROKERS'] : ['Kafka', 'KEYSHED_REDIS_URL'];
    given.refuse(`${set} is set but ${missing} is not. Set both${required ? '' : ', or neither to run embedded'}.`);
  } else if (required && !given.has('redisUrl')) {
    given.refuse(
      `KEYSHED_KAFKA_BROKERS and KEYSHED_REDIS_URL are not set, and ${given.source('requireServers')} forbids the ` +
        'embedded mode, in which nothing is durable. Set both.',
    );
  }
  const kafka = kafkaSecurityOf(given);
  return brokers && redisUrl ? { brokers, redisUrl, kafka } : undefined;
}

function assemble(servers: Servers | undefined, given: Given, defaultLevel: LogLevel): Settings {
  const format = given.get('logFormat');
  if (format) useLogFormat(format);
  given.get('stackTraces'); // Only checked here. The report of a failure reads it.
  const schemaRegistry = servers?.schemaRegistry ?? registryOf(given);
  const [port, host, token] = [given.get('httpPort'), given.get('httpHost'), given.get('httpToken')];
  const cacheBytes = given.get('cacheSize');
  const maxWatermarkDrift = given.get('maxWatermarkDrift');
  const sessionTimeout = given.get('sessionTimeout');
  const slotSharingGroups = given.get('slotSharingGroups');
  const settings = {
    servers: servers && { ...servers, schemaRegistry },
    schemaRegistry,
    http: port === undefined ? undefined : { port, host: host ?? '127.0.0.1', token },
    logLevel: given.get('logLevel') ?? defaultLevel,
    workers: given.get('workers') ?? 1,
    tuning: {
      ...(cacheBytes !== undefined && { cacheBytes }),
      ...(maxWatermarkDrift !== undefined && { maxWatermarkDrift }),
      ...(sessionTimeout !== undefined && { sessionTimeout }),
      ...(slotSharingGroups !== undefined && { slotSharingGroups }),
    },
    allowNonRestoredState: given.get('allowNonRestoredState') ?? false,
  };
  given.throwIfWrong();
  return settings;
}

export function describeMode({ servers }: Settings): string {
  return servers
    ? `on Kafka (${brokerList(servers.brokers).join(', ')}) and Redis`
    : 'embedded, with topics and state in memory';
}
