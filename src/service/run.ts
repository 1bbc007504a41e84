import { KeyshedError } from '../base/errors.js';
import { createLogger } from '../base/logger.js';
import { executorFor } from '../entry/executor.js';
import { describeMode, type Flags, readSettings } from '../entry/settings.js';
import { type JobFlags, parseJobFlags } from './flags.js';
import { loadJobs, renamed } from './job-files.js';
import { runTogether } from './launch.js';
import { runWorkerProcesses } from './worker-processes.js';

export interface RunFlags extends Flags, JobFlags {
  readonly as?: string;
}

/** `keyshed run`: runs the jobs in this process, or with `--workers` in several child processes. */
export async function run(files: readonly string[], flags: RunFlags): Promise<void> {
  const settings = readSettings(flags, 'info');
  const { workers, http } = settings;
  if (workers > 1 && !settings.servers) {
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      'Workers share their tasks through Kafka, so --workers needs KEYSHED_KAFKA_BROKERS and KEYSHED_REDIS_URL.',
    );
  }
  const logger = createLogger(settings.logLevel);
  if (workers > 1) return runWorkerProcesses(workers, http, logger);
  const launch = { ...parseJobFlags(flags, logger), executor: executorFor(settings) };
  const runJobs = async (): Promise<void> => {
    const jobs = renamed(await loadJobs(files, flags.job), flags.as);
    logger.info(`Running ${describeMode(settings)}.`);
    await runTogether(jobs, launch);
  };
  // Serve HTTP before the jobs are built, because building may take long enough for a health check to give up.
  await (http ? (await import('./http/hosting.js')).whileServing(http, logger, runJobs) : runJobs());
}
