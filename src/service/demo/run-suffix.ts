import { randomBytes } from 'node:crypto';
import type { Settings } from '../../entry/settings.js';

/**
 * A suffix for the names of the demo's jobs and topics. On servers a job resumes from the state that is stored under
 * its name, so each run there needs new names.
 */
export function runSuffix({ servers }: Settings): string {
  return servers ? `-${randomBytes(4).toString('hex')}` : '';
}
