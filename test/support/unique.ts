import { randomBytes } from 'node:crypto';

/** A fresh topic or job name, of letters, digits and dashes. */
export function unique(prefix: string): string {
  return `${prefix.replace(/[^A-Za-z0-9]+/g, '-')}-${randomBytes(5).toString('hex')}`;
}
