import { fileURLToPath } from 'node:url';
import { KeyshedError, messageOf } from '../base/errors.js';
import { logLine } from '../base/logger.js';
import { printable } from '../base/printable.js';

const OWN_FOLDER = new URL('../..', import.meta.url);
/** A stack frame that contains one of these strings is not in the user's own code. */
const LIBRARY_FRAME_MARKERS = [OWN_FOLDER.href, fileURLToPath(OWN_FOLDER), 'node:', 'node_modules'];

interface ReportStyle {
  /** Whether to write the failure as one line of the JSON log. */
  readonly json: boolean;
  /** Whether to show the full stack traces of the error and its causes. */
  readonly stackTraces: boolean;
}

/**
 * The text that reports a failed command: the error's code and message, followed by the stack frames that are in the
 * user's code. With `stackTraces` it has the full traces instead.
 */
export function describeFailure(error: unknown, { json, stackTraces }: ReportStyle): string {
  const code = error instanceof KeyshedError ? error.code : undefined;
  const stack = stackTraces ? fullTracesOf(error) : userCodeFrames(error);
  const advice = code || stack.length > 0 ? '' : ' (KEYSHED_STACK_TRACES=true shows where it came from.)';
  const message = messageOf(error) + advice;
  if (json) return logLine('error', message, { code, stack: stack.join('\n') || undefined });
  const lines = [...`keyshed: ${code ? `${code}: ` : ''}${message}`.split('\n'), ...stack];
  return `${lines.map((line) => printable(line)).join('\n')}\n`;
}

function userCodeFrames(error: unknown): string[] {
  let origin = error;
  if (error instanceof KeyshedError)
    origin =
      error.code === 'FUNCTION_FAILED' ? error.cause : error.code === 'INVALID_ARGUMENT' && (error.cause ?? error);
  return (origin instanceof Error ? (origin.stack ?? '') : '')
    .split('\n')
    .filter((line) => /^\s+at .*:\d+/.test(line) && !LIBRARY_FRAME_MARKERS.some((part) => line.includes(part)));
}

/**
 * The stack traces of an error and of all its causes. Other properties are left out, because a library's error may
 * carry the request that failed, including its password.
 */
function fullTracesOf(error: unknown): string[] {
  const chain = new Set<Error>();
  for (let link = error; link instanceof Error && !chain.has(link); link = link.cause) chain.add(link);
  if (chain.size === 0) return [`Thrown as ${typeof error}, with no stack.`];
  return Array.from(chain, ({ stack, message }) => stack ?? message)
    .join('\nCaused by ')
    .split('\n');
}
