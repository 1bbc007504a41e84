import { KeyshedError } from '../base/errors.js';
import { createLogger } from '../base/logger.js';
import { executorFor } from '../entry/executor.js';
import { describeMode, type Flags, readSettings } from '../entry/settings.js';
import { type JobFlags, parseJobFlags } from './flags.js';
import { loadJobs } from './job-files.js';
import { runTogether } from './launch.js';

export interface RunFlags extends Flags, JobFlags {
  readonly as?: string;
}

export async function run(files: readonly string[], flags: RunFlags): Promise<void> {
  const settings = readSettings(flags, 'info');
  const launch = { ...parseJobFlags(flags), executor: executorFor(settings) };
  const jobs = await loadJobs(files, flags.job);
  if (flags.as !== undefined && jobs.length > 1) {
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      `--as names one job, but there are ${jobs.length}. Pick one with --job.`,
    );
  }
  createLogger(settings.logLevel).info(`Running ${describeMode(settings)}.`);
  const named = jobs.map((job) => ({ ...job, name: flags.as ?? job.name }));
  await runTogether(named, launch);
}
