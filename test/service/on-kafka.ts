// The built command line, run on the shared Kafka and Redis.
import { brokers, redisUrl } from '../services/addresses.js';
import { keyshed, type NodeProcess } from './keyshed-process.js';

export const ON_KAFKA = { KEYSHED_KAFKA_BROKERS: brokers.join(','), KEYSHED_REDIS_URL: redisUrl };

export interface JobCommand {
  file: string;
  name: string;
  params: Record<string, string | number>;
}

/** `keyshed run` on the shared Kafka and Redis. */
export function keyshedRun({ file, name, params }: JobCommand, env: Record<string, string> = {}): NodeProcess {
  const flags = Object.entries(params).flatMap(([param, value]) => ['--param', `${param}=${value}`]);
  return keyshed(['run', file, '--as', name, ...flags], { ...ON_KAFKA, ...env });
}
