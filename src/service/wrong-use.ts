import type { Command } from 'commander';
import { fullerName, nearName } from '../entry/settings/suggestions.js';

/** Has the command and all below it say what was probably meant, and then throw in place of exiting. */
export function explainWrongUse(command: Command): void {
  command
    .exitOverride()
    .showHelpAfterError('(add --help to see the options)')
    .configureOutput({ outputError: (message, write) => write(reworded(message, command)) });
  command.commands.forEach(explainWrongUse);
}

/** Commander quotes an unknown flag with its value, which may be a secret, and then finds no flag like it. */
function reworded(message: string, { options }: Command): string {
  const flag = /^error: unknown option '([^=']*)/.exec(message)?.[1];
  if (flag === undefined) return message;
  const known = [...options.flatMap(({ long }) => long ?? []), '--help'];
  const meant = nearName(flag, known) ?? fullerName(flag, known);
  return `error: unknown option '${flag}'\n${meant ? `(Did you mean ${meant}?)\n` : ''}`;
}
