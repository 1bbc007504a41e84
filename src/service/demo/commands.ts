import { Command, Option } from 'commander';
import type { DemoFlags } from './demo.js';

const LIVE_PORT = '8480';

export function demoCommands(): Command[] {
  const demo = new Command('demo')
    .description('shuffle real flights by airport in one job, and sum up each day in a second')
    .option(
      '--input <file>',
      'flights with date, delay and origin, as JSON, JSON Lines or CSV, gzipped or not; - for standard input',
    )
    .option('--output <file>', 'write every result there, as JSON Lines')
    .option('--partitions <n>', 'partitions of the keyed topic', '4')
    .option('--format <format>', 'of the input, if its content does not show it: json, jsonl or csv')
    .option('--encoding <name>', "the input's code page, such as windows-1252")
    .option('--delimiter <character>', 'what stands between CSV cells, such as ; or tab')
    .option('--header <line>', 'the line of the CSV header, or false if the cells are just date, delay and origin')
    .option('--decimal <mark>', 'the decimal mark, . or , which settles 1.234')
    .option('--date-order <order>', 'dmy, mdy or ymd, which settles 01/02/2001')
    .option('--years-from <year>', 'the first of the hundred years that a year with two digits may mean')
    .option('--date-numbers <unit>', 'what a date that is a number counts: milliseconds, seconds or excel')
    .option('--time-zone <zone>', 'of times with no offset, such as America/Detroit; days are still those of UTC')
    .option('--on-bad-record <action>', 'stop, or skip and count');
  const live = new Option(
    '--live',
    `run on an endless feed of sensor readings instead, and serve the page (on port ${LIVE_PORT} unless one is set)`,
  );
  // All the options so far are about the flights.
  demo.addOption(live.conflicts(demo.options.map((option) => option.attributeName())));
  demo.action(async (flags: DemoFlags & { live?: boolean }) =>
    flags.live ? (await import('./live.js')).liveDemo(flags, LIVE_PORT) : (await import('./demo.js')).demo(flags),
  );
  return [demo];
}
