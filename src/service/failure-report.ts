import { fileURLToPath } from 'node:url';
import { KeyshedError } from '../base/errors.js';

const OWN_CODE = fileURLToPath(new URL('../..', import.meta.url));

/** An error for the terminal: its code and message, and a stack trace only where it leads into the user's code. */
export function describeFailure(error: unknown): string {
  if (!(error instanceof KeyshedError)) return error instanceof Error ? (error.stack ?? error.message) : String(error);
  const origin =
    error.code === 'FUNCTION_FAILED' ? error.cause : error.code === 'INVALID_ARGUMENT' && (error.cause ?? error);
  const frames = (origin instanceof Error ? (origin.stack ?? '') : '')
    .split('\n')
    .filter((line) => /^\s+at .*:\d+/.test(line) && !line.includes(OWN_CODE) && !/node:|node_modules/.test(line));
  return [`keyshed: ${error.code}: ${error.message}`, ...frames].join('\n');
}
