import { randomBytes } from 'node:crypto';
import type { Settings } from '../../entry/settings.js';

/** For the names of jobs and topics. Kafka remembers a job by its name, so each run there takes new ones. */
export function runSuffix({ servers }: Settings): string {
  return servers ? `-${randomBytes(4).toString('hex')}` : '';
}
