import { Command } from 'commander';
import type { DemoFlags } from './demo.js';

export function demoCommands(): Command[] {
  return [
    new Command('demo')
      .description('shuffle real flights by airport in one job, and sum up each day in a second')
      .option('--input <file>', 'flights with date, delay and origin, as a JSON array or JSON Lines')
      .option('--output <file>', 'write every result there, as JSON Lines')
      .option('--partitions <n>', 'partitions of the keyed topic', '4')
      .action(async (flags: DemoFlags) => (await import('./demo.js')).demo(flags)),
  ];
}
