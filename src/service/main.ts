#!/usr/bin/env node
import { Command, Option } from 'commander';
import { demoCommands } from './demo/commands.js';
import { describeFailure } from './failure-report.js';
import { inspectCommands } from './inspect/commands.js';
import type { ManageFlags } from './manage.js';
import type { PlanFlags } from './plan.js';
import type { RunFlags } from './run.js';
import { withSettings } from './setting-flags.js';
import { watchCommands } from './watch/commands.js';

const program = new Command('keyshed')
  .description("Flink's DataStream API for TypeScript, on Kafka and Redis. With neither set, jobs run embedded.")
  .showHelpAfterError('(add --help to see the options)');

const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];

function withJobs(command: Command): Command {
  return command
    .argument('<file...>', '.ts or .js files that export jobs')
    .option('--job <name>', 'only this job; may be repeated', repeated)
    .option('--param <name=value>', "a value for the jobs' params; may be repeated", repeated)
    .option('--parallelism <n>', 'tasks for each operator, unless the job sets it');
}

withSettings(withJobs(program.command('run')), 'Workers', 'State', 'HTTP')
  .description('run jobs until their input ends')
  .option('--as <name>', 'run the one job under another name, and so with other state')
  .action(async (files: string[], flags: RunFlags) => (await import('./run.js')).run(files, flags));

withJobs(program.command('plan'))
  .description("show jobs' stages, chains, parallelism and exchanges, without running them")
  .addOption(new Option('--format <format>', 'how to show them').choices(['text', 'json', 'mermaid']).default('text'))
  .action(async (files: string[], flags: PlanFlags) => (await import('./plan.js')).plan(files, flags));

const manage = async (): Promise<typeof import('./manage.js')> => import('./manage.js');

withSettings(program.command('stop'))
  .description("have all of a job's workers commit and exit")
  .argument('<job>', "the job's name")
  .option('--drain', 'end its input first, so that all windows fire and it is finished for good')
  .option('--savepoint <file>', 'then write a savepoint')
  .action(async (job: string, flags: ManageFlags) => (await manage()).stop(job, flags));

withSettings(program.command('savepoint'))
  .description("write all of a job's state to a file; its workers wait meanwhile")
  .argument('<job>', "the job's name")
  .argument('<file>')
  .action(async (job: string, file: string, flags: ManageFlags) => (await manage()).savepoint(job, file, flags));

withSettings(withJobs(program.command('restore').argument('<savepoint>')), 'State')
  .description('give a stopped job the state in a savepoint; run it afterwards')
  .option('--as <name>', 'restore the job under another name')
  .option('--yes', 'replace the state that the job has without asking')
  .action(async (savepoint: string, files: string[], flags: ManageFlags) =>
    (await manage()).restore(savepoint, files, flags),
  );

withSettings(program.command('reset'))
  .description("remove a stopped job's state, so that it starts from nothing")
  .argument('<job>', "the job's name")
  .option('--yes', 'do not ask')
  .action(async (job: string, flags: ManageFlags) => (await manage()).reset(job, flags));

for (const command of [...inspectCommands(), ...watchCommands()]) program.addCommand(withSettings(command));

for (const command of demoCommands()) program.addCommand(withSettings(command, 'HTTP'));

// A reader such as `head` may leave early. Like other tools, stop there without a trace.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  process.exit(141);
});

try {
  await program.parseAsync();
} catch (error) {
  process.stderr.write(`${describeFailure(error)}\n`);
  process.exitCode = 1;
}
// A job file may have left timers or sockets of its own. Writing nothing waits for all that was written.
process.stdout.write('', () => process.stderr.write('', () => process.exit()));
