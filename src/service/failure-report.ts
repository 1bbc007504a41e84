import { fileURLToPath } from 'node:url';
import { KeyshedError, messageOf } from '../base/errors.js';
import { logLine } from '../base/logger.js';
import { printable } from './table.js';

const OWN_FOLDER = new URL('../..', import.meta.url);
const NOT_THE_USERS = [OWN_FOLDER.href, fileURLToPath(OWN_FOLDER), 'node:', 'node_modules'];

interface ReportStyle {
  /** As one line of the JSON log. */
  readonly json: boolean;
  readonly stackTraces: boolean;
}

/** An error's code and message, with a stack trace only where it leads into the user's code, or on request. */
export function describeFailure(error: unknown, { json, stackTraces }: ReportStyle): string {
  const code = error instanceof KeyshedError ? error.code : undefined;
  const stack = stackTraces ? tracesOf(error) : usersFrames(error);
  const advice = code || stack.length > 0 ? '' : ' (KEYSHED_STACK_TRACES=true shows where it came from.)';
  const message = messageOf(error) + advice;
  if (json) return logLine('error', message, { code, stack: stack.join('\n') || undefined });
  const lines = [...`keyshed: ${code ? `${code}: ` : ''}${message}`.split('\n'), ...stack];
  return `${lines.map(printable).join('\n')}\n`;
}

function usersFrames(error: unknown): string[] {
  let origin = error;
  if (error instanceof KeyshedError)
    origin =
      error.code === 'FUNCTION_FAILED' ? error.cause : error.code === 'INVALID_ARGUMENT' && (error.cause ?? error);
  return (origin instanceof Error ? (origin.stack ?? '') : '')
    .split('\n')
    .filter((line) => /^\s+at .*:\d+/.test(line) && !NOT_THE_USERS.some((part) => line.includes(part)));
}

/** Only the stacks: a library's error may carry the request that failed, with its password. */
function tracesOf(error: unknown): string[] {
  const chain = new Set<Error>();
  for (let link = error; link instanceof Error && !chain.has(link); link = link.cause) chain.add(link);
  if (chain.size === 0) return [`Thrown as ${typeof error}, with no stack.`];
  return Array.from(chain, ({ stack, message }) => stack ?? message)
    .join('\nCaused by ')
    .split('\n');
}
