// Running a job with a monitor, as the executor does.
import { onTestFinished } from 'vitest';
import { createLogger } from '../../../src/base/logger.js';
import type { Backend } from '../../../src/runtime/context/job-context.js';
import type { Tuning } from '../../../src/runtime/context/tuning.js';
import { JobMonitor } from '../../../src/runtime/monitoring/job-monitor.js';
import { readReports } from '../../../src/runtime/monitoring/shared-reports.js';
import type { JobStatus } from '../../../src/service/http/job-view.js';
import { viewOf } from '../../../src/service/http/view.js';
import { statusOf } from '../../../src/service/watch/job-status.js';
import { command } from './job-commands.js';
import type { TestJob } from './jobs.js';

export function watched<R>(job: TestJob<R>, backend: Backend, tuning: Partial<Tuning> = {}) {
  const warnings: string[] = [];
  const logger = { ...createLogger('silent'), warn: (message: string) => void warnings.push(message) };
  const monitor = new JobMonitor(job.name, 'kafka', logger);
  const run = job.start(backend, { reportInterval: 20, ...tuning }, { monitor, logger: monitor.logger });
  const done = monitor.follow(() => run.done);
  done.catch(() => {});
  onTestFinished(async () => void (await run.stop().catch(() => {})));
  return { monitor, warnings, done, stop: run.stop, view: () => viewOf(monitor) };
}

/** As `keyshed status` finds it. */
export async function storedStatus(backend: Backend, name: string): Promise<JobStatus> {
  const stored = await command(backend, name, (job) => job.reports());
  return statusOf({ name, ...stored, read: (job) => readReports(backend.store, job) });
}
