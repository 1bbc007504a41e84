import { Command, Option } from 'commander';
import type { DemoFlags } from './demo.js';

const LIVE_PORT = '8480';

/** Defines `keyshed demo` and its flags. The demo's own code is loaded only when the command runs. */
export function demoCommands(): Command[] {
  const demo = new Command('demo')
    .description("run two jobs on real flights: one shuffles them by airport, and the other sums up each day's delays")
    .option(
      '--input <file>',
      'flights with date, delay and origin, as JSON, JSON Lines or CSV, gzipped or not; - for standard input',
    )
    .option('--output <file>', 'write all results to this file, as JSON Lines')
    .option('--partitions <n>', 'partitions of the keyed topic', '4')
    .option('--format <format>', "the input's format, if it cannot be detected: json, jsonl or csv")
    .option('--encoding <name>', "the input's code page, such as windows-1252")
    .option('--delimiter <character>', 'the character between CSV cells, such as ; or tab')
    .option('--header <line>', 'the line of the CSV header, or false if the cells are just date, delay and origin')
    .option('--quotes <boolean>', 'false if quotes in CSV cells are ordinary characters')
    .option('--decimal <mark>', 'the decimal mark (. or ,), for ambiguous numbers such as 1.234')
    .option('--date-order <order>', 'dmy, mdy or ymd, for ambiguous dates such as 01/02/2001')
    .option('--years-from <year>', 'the earliest year that a two-digit year can mean')
    .option('--date-numbers <unit>', 'the unit of dates that are numbers: milliseconds, seconds or excel')
    .option(
      '--time-zone <zone>',
      'the zone of times with no offset, such as America/Detroit; results are still by UTC day',
    )
    .option('--on-bad-record <action>', 'what to do at a bad record: stop, or skip (and count it)');
  const live = new Option(
    '--live',
    `run on an endless feed of sensor readings instead, and serve the page (on port ${LIVE_PORT} unless one is set)`,
  );
  // All the options above belong to the demo with flights, so none of them can be combined with --live.
  demo.addOption(live.conflicts(demo.options.map((option) => option.attributeName())));
  demo.action(async (flags: DemoFlags & { live?: boolean }) =>
    flags.live ? (await import('./live.js')).liveDemo(flags, LIVE_PORT) : (await import('./demo.js')).demo(flags),
  );
  return [demo];
}
