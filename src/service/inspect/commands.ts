import { Command } from 'commander';
import type { InspectFlags } from './inspect.js';

/** Defines `keyshed inspect`. */
export function inspectCommands(): Command[] {
  const inspect = new Command('inspect')
    .description('sample a topic, and show its layout, its skew and the code that reads it')
    .argument('<topic>')
    .option(
      '--key <field...>',
      "the field in the messages' values that holds the key, such as user.id; give several for a tuple",
    )
    .option('--sample <n>', 'about how many messages to read', '2000')
    .addHelpText('after', '\nExamples:\n  keyshed inspect orders\n  keyshed inspect orders --key shop till.id')
    .action(async (topic: string, flags: InspectFlags) => (await import('./inspect.js')).inspect(topic, flags));
  return [inspect];
}
