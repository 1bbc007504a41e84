import { type Command, Option } from 'commander';
import { type Group, SPELLINGS } from '../entry/settings/table.js';

const COMMON_GROUPS: Group[] = ['Servers', 'Logs', 'Schema registry', 'Kafka security'];

/**
 * Adds the flags for settings to a command: those of the common groups, and those of `groups`. If the command has
 * subcommands, they get the flags instead.
 */
export function withSettings(command: Command, ...groups: Group[]): Command {
  for (const subcommand of command.commands) withSettings(subcommand, ...groups);
  if (command.commands.length > 0) return command;
  for (const { group, flag, variable, value, help, inFile, secret } of SPELLINGS) {
    if (!flag || ![...COMMON_GROUPS, ...groups].includes(group)) continue;
    if (command.options.some(({ long }) => long === flag)) continue;
    const argument = inFile ? 'file' : value;
    const meaning = !inFile ? help : secret === 'always' ? `a file with ${help}` : 'the same, from a file';
    const variables = inFile && secret === 'always' ? `${variable.replace(/_FILE$/, '')}[_FILE]` : variable;
    const option = new Option(argument ? `${flag} <${argument}>` : flag, `${meaning} (${variables})`);
    command.addOption(option.helpGroup(`${group}:`));
  }
  return command;
}
