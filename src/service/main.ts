#!/usr/bin/env node
import { Command, Option } from 'commander';
import { LOG_LEVELS } from '../base/logger.js';
import type { DemoFlags } from './demo/demo.js';
import { describeFailure } from './failure-report.js';
import type { PlanFlags } from './plan.js';
import type { RunFlags } from './run.js';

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

function withSettings(command: Command): Command {
  return command
    .option('--kafka-brokers <list>', 'host:port, with commas between (or KEYSHED_KAFKA_BROKERS)')
    .option('--redis-url <url>', 'redis://host:port (or KEYSHED_REDIS_URL)')
    .option('--log-level <level>', `${LOG_LEVELS.join(', ')} (or KEYSHED_LOG_LEVEL)`);
}

withSettings(withJobs(program.command('run')))
  .description('run jobs until their input ends')
  .option('--as <name>', 'run the one job under another name, and so with other state')
  .action(async (files: string[], flags: RunFlags) => (await import('./run.js')).run(files, flags));

withJobs(program.command('plan'))
  .description("show jobs' stages, chains, parallelism and exchanges, without running them")
  .addOption(new Option('--format <format>', 'how to show them').choices(['text', 'json', 'mermaid']).default('text'))
  .action(async (files: string[], flags: PlanFlags) => (await import('./plan.js')).plan(files, flags));

withSettings(program.command('demo'))
  .description('shuffle real flights by airport in one job, and sum up each day in a second')
  .option('--input <file>', 'flights with date, delay and origin, as a JSON array or JSON Lines')
  .option('--output <file>', 'write every result there, as JSON Lines')
  .option('--partitions <n>', 'partitions of the keyed topic', '4')
  .action(async (flags: DemoFlags) => (await import('./demo/demo.js')).demo(flags));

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
