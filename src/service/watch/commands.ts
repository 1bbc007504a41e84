import { Command } from 'commander';
import type { WatchFlags } from './watch.js';

export function watchCommands(): Command[] {
  const watch = async (): Promise<typeof import('./watch.js')> => import('./watch.js');
  const status = new Command('status')
    .description('show jobs with their tasks, owners, lag, last checkpoint, and what holds their watermarks back')
    .argument('[job...]', 'the names of the jobs; all that are stored if there is none')
    .option('--json', 'as JSON, with all figures')
    .action(async (jobs: string[], flags: WatchFlags) => (await watch()).status(jobs, flags));

  const state = new Command('state').description("read a job's keyed state");
  state
    .command('get')
    .description('show what a running or stopped job has committed for a key')
    .argument('<job>', "the job's name")
    .argument('<key>', 'text as it is, and any other key as JSON: 42, true, ["a",1]')
    .option('--operator <id>', 'only what this operator holds')
    .option('--json', 'as JSON')
    .action(async (job: string, key: string, flags: WatchFlags) => (await watch()).getState(job, key, flags));
  return [status, state];
}
