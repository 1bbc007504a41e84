import { type Command, Option } from 'commander';
import { type Group, SPELLINGS } from '../entry/settings/table.js';

const FOR_ALL: Group[] = ['Servers', 'Logs', 'Schema registry', 'Kafka security'];

/** Adds the flags for reaching the servers and those of `groups`, to the command or else to each of its subcommands. */
export function withSettings(command: Command, ...groups: Group[]): Command {
  for (const subcommand of command.commands) withSettings(subcommand, ...groups);
  if (command.commands.length > 0) return command;
  for (const { group, flag, variable, value, help, inFile, secret } of SPELLINGS) {
    if (!flag || ![...FOR_ALL, ...groups].includes(group)) continue;
    if (command.options.some(({ long }) => long === flag)) continue;
    const argument = inFile ? 'file' : value;
    const meaning = !inFile ? help : secret === 'always' ? `a file with ${help}` : 'the same, from a file';
    const variables = inFile && secret === 'always' ? `${variable.replace(/_FILE$/, '')}[_FILE]` : variable;
    const option = new Option(argument ? `${flag} <${argument}>` : flag, `${meaning} (${variables})`);
    command.addOption(option.helpGroup(`${group}:`));
  }
  return command;
}
