import { Command } from 'commander';
import type { WatchFlags } from './watch.js';

/** Defines `keyshed status` and `keyshed state get`. */
export function watchCommands(): Command[] {
  const watch = async (): Promise<typeof import('./watch.js')> => import('./watch.js');
  const status = new Command('status')
    .description('show jobs with their tasks, owners, lag, last checkpoint, and what holds their watermarks back')
    .argument('[job...]', 'the names of the jobs; by default, all stored jobs')
    .option('--json', 'print JSON, with all figures')
    .action(async (jobs: string[], flags: WatchFlags) => (await watch()).status(jobs, flags));

  const state = new Command('state').description("read a job's keyed state");
  state
    .command('get')
    .description('show what a running or stopped job has committed for a key')
    .argument('<job>', "the job's name")
    .argument('<key>', 'the key: a string as it is, or any other key as JSON, such as 42, true or ["a",1]')
    .option('--operator <id>', "show only this operator's state")
    .option('--json', 'print JSON')
    .action(async (job: string, key: string, flags: WatchFlags) => (await watch()).getState(job, key, flags));
  return [status, state];
}
