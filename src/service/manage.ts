// The commands that manage a job on the servers: `stop`, `savepoint`, `restore` and `reset`.

import { createInterface } from 'node:readline/promises';
import { checkName } from '../base/arguments.js';
import { KeyshedError } from '../base/errors.js';
import { createLogger } from '../base/logger.js';
import { count, show } from '../base/show.js';
import { withBackend } from '../entry/executor.js';
import { type Flags, readSettings, type Settings } from '../entry/settings.js';
import { JobCommands } from '../runtime/commands.js';
import { isAbort } from '../runtime/context/error-location.js';
import { JobNames } from '../runtime/context/names.js';
import { DEFAULT_TUNING } from '../runtime/context/tuning.js';
import { type JobFlags, parseJobFlags } from './flags.js';
import { loadJobs, onlyJob, renamed } from './job-files.js';
import { graphOf } from './launch.js';
import { onStopSignal } from './signals.js';

export interface ManageFlags extends Flags, JobFlags {
  readonly drain?: boolean;
  readonly savepoint?: string;
  readonly as?: string;
  readonly yes?: boolean;
}

export function stop(job: string, flags: ManageFlags): Promise<void> {
  return manage(job, flags, async (commands) => {
    const workers = await commands.stop(Boolean(flags.drain));
    say(
      `Job ${show(job)} is ${flags.drain ? 'drained' : 'stopped'}${workers === 0 ? '. It had no worker' : `. It was running on ${count(workers, 'worker')}`}.`,
    );
    if (flags.savepoint !== undefined) await save(commands, job, flags.savepoint);
  });
}

export function savepoint(job: string, file: string, flags: ManageFlags): Promise<void> {
  return manage(job, flags, (commands) => save(commands, job, file));
}

export async function restore(file: string, jobFiles: readonly string[], flags: ManageFlags): Promise<void> {
  const job = onlyJob(renamed(await loadJobs(jobFiles, flags.job), flags.as), 'A savepoint is for');
  const launch = parseJobFlags(flags);
  const graph = await graphOf(job, launch);
  launch.usage.warnOfMisspelt();
  return manage(job.name, flags, async (commands, { allowNonRestoredState }) => {
    if (await commands.exists())
      await confirm(job.name, `This replaces the state that job ${show(job.name)} has now.`, flags);
    await commands.restore(file, graph, allowNonRestoredState);
    say(`Job ${show(job.name)} has the state of ${file}. Start it with keyshed run.`);
  });
}

export function reset(job: string, flags: ManageFlags): Promise<void> {
  return manage(job, flags, async (commands) => {
    // If the job's stored data cannot be read, go on: it can still be removed.
    if (!(await commands.exists().catch(() => true))) return say(`Job ${show(job)} has nothing stored.`);
    await confirm(
      job,
      `This removes all state of job ${show(job)}. Its next start reads its input anew, and writes its output again.`,
      flags,
    );
    await commands.reset();
    say(`Job ${show(job)} is reset.`);
  });
}

async function save(commands: JobCommands, job: string, file: string): Promise<void> {
  say(`Job ${show(job)} is saved in ${file} (${count(await commands.savepoint(file), 'byte')}).`);
}

/** Connects to the servers and runs `work` on the job. SIGINT or SIGTERM aborts it, with exit code 130. */
async function manage(
  jobName: string,
  flags: ManageFlags,
  work: (commands: JobCommands, settings: Settings) => Promise<void>,
): Promise<void> {
  const settings = readSettings(flags, 'warn');
  if (!settings.servers) {
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      'An embedded job stores nothing. Set KEYSHED_KAFKA_BROKERS and KEYSHED_REDIS_URL.',
    );
  }
  const logger = createLogger(settings.logLevel);
  const names = new JobNames(checkName(jobName, 'The name of the job'));
  const tuning = { ...DEFAULT_TUNING, ...settings.tuning };
  await withBackend(settings.servers, logger, async (backend) => {
    const stopping = new AbortController();
    const stopListening = onStopSignal(() => stopping.abort());
    const commands = new JobCommands({ ...backend, jobName, names, tuning, logger, signal: stopping.signal });
    try {
      await work(commands, settings);
    } catch (error) {
      if (!isAbort(error)) throw error;
      process.exitCode = 130;
    } finally {
      stopListening();
      commands.close();
    }
  });
}

/** Makes the user confirm a destructive command, by `--yes` or by typing the job's name. Throws otherwise. */
async function confirm(job: string, consequence: string, { yes }: ManageFlags): Promise<void> {
  if (yes) return;
  if (!process.stdin.isTTY) throw new KeyshedError('INVALID_ARGUMENT', `${consequence} Add --yes to confirm it.`);
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const answer = await terminal
    .question(`${consequence}\nType the job's name to go on: `)
    .finally(() => terminal.close());
  if (answer.trim() !== job) throw new KeyshedError('INVALID_ARGUMENT', 'That is not its name. Nothing was changed.');
}

function say(line: string): void {
  process.stdout.write(`${line}\n`);
}
