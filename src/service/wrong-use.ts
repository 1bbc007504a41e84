import type { Command } from 'commander';
import { fullerName, nearName } from '../entry/settings/suggestions.js';

/** Makes a command and its subcommands suggest the right flag after a wrong one, and throw instead of exiting. */
export function explainWrongUse(command: Command): void {
  command
    .exitOverride()
    .showHelpAfterError('(add --help to see the options)')
    .configureOutput({ outputError: (message, write) => write(reworded(message, command)) });
  command.commands.forEach(explainWrongUse);
}

/**
 * Rewrites Commander's message about an unknown flag. For `--flag=value`, Commander prints the value, which may be a
 * secret, and it fails to suggest a similar flag.
 */
function reworded(message: string, { options }: Command): string {
  const flag = /^error: unknown option '([^=']*)/.exec(message)?.[1];
  if (flag === undefined) return message;
  const known = [...options.flatMap(({ long }) => long ?? []), '--help'];
  const meant = nearName(flag, known) ?? fullerName(flag, known);
  return `error: unknown option '${flag}'\n${meant ? `(Did you mean ${meant}?)\n` : ''}`;
}
