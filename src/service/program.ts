import { Command, Option } from 'commander';
import { demoCommands } from './demo/commands.js';
import { EXIT_CODES_HELP } from './exit-codes.js';
import { inspectCommands } from './inspect/commands.js';
import type { ManageFlags } from './manage.js';
import { MANIFEST } from './own-package.js';
import type { PlanFlags } from './plan.js';
import type { RunFlags } from './run.js';
import { withSettings } from './setting-flags.js';
import { watchCommands } from './watch/commands.js';
import { explainWrongUse } from './wrong-use.js';

/** Defines the command line. Each command imports its code only when it runs, which keeps the start fast. */
export function createProgram(): Command {
  const program = new Command('keyshed')
    .description("Flink's DataStream API for TypeScript, on Kafka and Redis. With neither set, jobs run embedded.")
    .version(MANIFEST.version)
    .addHelpText('after', examples('demo', 'init my-jobs', 'run jobs.ts --param input=readings.jsonl', 'run --help'))
    .addHelpText('after', EXIT_CODES_HELP);

  program
    .command('init')
    .description('start a project with a job, a test and a Dockerfile')
    .argument('[folder]', 'where to put it', '.')
    .addHelpText('after', examples('init my-jobs && cd my-jobs && npm install && npm test'))
    .action(async (folder: string) => (await import('./init/init.js')).init(folder));
  for (const command of demoCommands()) program.addCommand(withSettings(command, 'HTTP'));
  addJobCommands(program);
  for (const command of [...inspectCommands(), ...watchCommands()]) program.addCommand(withSettings(command));
  addManagingCommands(program);
  explainWrongUse(program);
  return program;
}

function addJobCommands(program: Command): void {
  withSettings(withJobs(program.command('run')), 'Workers', 'State', 'HTTP')
    .description('run jobs until their input ends')
    .option('--as <name>', 'run a single job under another name, which gives it separate state')
    .addHelpText(
      'after',
      examples(
        'run jobs.ts --param input=readings.jsonl',
        'run jobs.ts --job hottest --http-port 8080',
        'run jobs.ts --kafka-brokers localhost:9092 --redis-url redis://localhost --parallelism 8 --workers 4',
      ),
    )
    .action(async (files: string[], flags: RunFlags) => (await import('./run.js')).run(files, flags));

  withJobs(program.command('plan'))
    .description("show jobs' stages, chains, parallelism and exchanges, without running them")
    .addOption(new Option('--format <format>', 'how to show them').choices(['text', 'json', 'mermaid']).default('text'))
    .addHelpText('after', examples('plan jobs.ts --parallelism 4', 'plan jobs.ts --job hottest --format mermaid'))
    .action(async (files: string[], flags: PlanFlags) => (await import('./plan.js')).plan(files, flags));
}

function addManagingCommands(program: Command): void {
  const manage = async (): Promise<typeof import('./manage.js')> => import('./manage.js');

  withSettings(program.command('stop'))
    .description("make all of a job's workers commit and exit")
    .argument('<job>', "the job's name")
    .option('--drain', "end the job's input first, so that all windows fire and the job is finished for good")
    .option('--savepoint <file>', 'write a savepoint to this file after stopping')
    .addHelpText('after', examples('stop hottest', 'stop hottest --savepoint hottest.savepoint'))
    .action(async (job: string, flags: ManageFlags) => (await manage()).stop(job, flags));

  withSettings(program.command('savepoint'))
    .description("write all of a job's state to a file; its workers wait meanwhile")
    .argument('<job>', "the job's name")
    .argument('<file>')
    .addHelpText('after', examples('savepoint hottest hottest.savepoint'))
    .action(async (job: string, file: string, flags: ManageFlags) => (await manage()).savepoint(job, file, flags));

  withSettings(withJobs(program.command('restore').argument('<savepoint>')), 'State')
    .description('give a stopped job the state in a savepoint; run it afterwards')
    .option('--as <name>', 'restore the job under another name')
    .option('--yes', 'replace the state that the job has without asking')
    .addHelpText('after', examples('restore hottest.savepoint jobs.ts --job hottest'))
    .action(async (savepoint: string, files: string[], flags: ManageFlags) =>
      (await manage()).restore(savepoint, files, flags),
    );

  withSettings(program.command('reset'))
    .description("remove a stopped job's state, so that it starts from nothing")
    .argument('<job>', "the job's name")
    .option('--yes', 'do not ask for confirmation')
    .addHelpText('after', examples('reset hottest --yes'))
    .action(async (job: string, flags: ManageFlags) => (await manage()).reset(job, flags));
}

/** Adds the argument and the flags of a command that loads job files. */
function withJobs(command: Command): Command {
  const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value];
  return command
    .argument('<file...>', '.ts or .js files that export jobs')
    .option('--job <name>', 'only this job; may be repeated', repeated)
    .option('--param <name=value>', "a value for the jobs' params; may be repeated", repeated)
    .option('--parallelism <n>', 'the number of tasks for each operator, unless the job sets its own');
}

function examples(...lines: string[]): string {
  return ['', 'Examples:', ...lines.map((line) => `  keyshed ${line}`)].join('\n');
}
