import { checkName } from '../../base/arguments.js';
import { KeyshedError } from '../../base/errors.js';
import { createLogger } from '../../base/logger.js';
import { printable, printableLines } from '../../base/printable.js';
import { withBackend } from '../../entry/executor.js';
import { type Flags, readSettings } from '../../entry/settings.js';
import { JobCommands } from '../../runtime/commands.js';
import type { JobAccess } from '../../runtime/context/job-context.js';
import { JobNames, jobOfTopic } from '../../runtime/context/names.js';
import { DEFAULT_TUNING } from '../../runtime/context/tuning.js';
import { readReports } from '../../runtime/monitoring/shared-reports.js';
import type { JobStatus, StateAnswer } from '../http/job-view.js';
import { statusOf } from './job-status.js';
import { stateLines } from './state-text.js';
import { statusLines } from './status-text.js';

const MAX_CONCURRENT_JOBS = 16;

export interface WatchFlags extends Flags {
  readonly json?: boolean;
  readonly operator?: string;
}

type Servers = Omit<JobAccess, 'jobName' | 'names'>;

/** `keyshed status`: shows the named jobs, or all stored jobs if none is named. */
export function status(given: readonly string[], flags: WatchFlags): Promise<void> {
  return onServers(flags, async (servers) => {
    const names = given.length > 0 ? given : await storedJobs(servers);
    // When all jobs are listed, one that is being removed or that uses another Redis must not hide the others.
    const leaveOut = (error: unknown): [] => {
      if (given.length > 0 || !(error instanceof KeyshedError) || error.code.endsWith('UNAVAILABLE')) throw error;
      if (error.code !== 'JOB_MISSING') servers.logger.warn(error.message);
      return [];
    };
    const jobs: JobStatus[] = [];
    for (let from = 0; from < names.length; from += MAX_CONCURRENT_JOBS) {
      const batch = names
        .slice(from, from + MAX_CONCURRENT_JOBS)
        .map((name) => jobStatus(servers, name).catch(leaveOut));
      jobs.push(...(await Promise.all(batch)).flat());
    }
    if (flags.json) printJson({ jobs });
    else if (jobs.length === 0) print(['No job is stored in this Kafka cluster.']);
    else print(jobs.flatMap((job, index) => [...(index > 0 ? [''] : []), ...statusLines(job)]));
  });
}

/** `keyshed state get`: shows the state that a job has committed for one key. */
export function getState(job: string, key: string, flags: WatchFlags): Promise<void> {
  return onServers(flags, async (servers) => {
    const query = { key, operator: flags.operator, limit: Infinity };
    const answer: StateAnswer = { job, states: await withJob(servers, job, (commands) => commands.stateOf(query)) };
    if (flags.json) printJson(answer);
    else print(stateLines(answer));
  });
}

async function storedJobs({ log, logger }: Servers): Promise<string[]> {
  return (await log.listTopics()).flatMap((topic) => {
    const job = jobOfTopic(topic);
    if (job === null)
      logger.warn(`The name of the job with topic ${topic} is too long to be listed. Ask for it by name.`);
    return job ?? [];
  });
}

async function jobStatus(servers: Servers, name: string): Promise<JobStatus> {
  const stored = await withJob(servers, name, (commands) => commands.reports());
  return statusOf({ name, ...stored, read: (job) => readReports(servers.store, job) });
}

async function withJob<R>(servers: Servers, jobName: string, work: (job: JobCommands) => Promise<R>): Promise<R> {
  const names = new JobNames(checkName(jobName, 'The name of the job'));
  const commands = new JobCommands({ ...servers, jobName, names });
  return work(commands).finally(() => commands.close());
}

/** Connects to the servers and runs `work`. These commands only read, so they need no handler for signals. */
function onServers(flags: WatchFlags, work: (servers: Servers) => Promise<void>): Promise<void> {
  const { servers, logLevel } = readSettings(flags, 'warn');
  if (!servers) {
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      'An embedded job lives only in its own process. Run it with KEYSHED_HTTP_PORT and ask it over HTTP, or set ' +
        'KEYSHED_KAFKA_BROKERS and KEYSHED_REDIS_URL.',
    );
  }
  const logger = createLogger(logLevel);
  const { signal } = new AbortController();
  return withBackend(servers, logger, (backend) => work({ ...backend, tuning: DEFAULT_TUNING, logger, signal }));
}

function print(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line)}\n`).join(''));
}

/**
 * Prints JSON with the control characters 0x7f to 0x9f escaped too. JSON.stringify leaves those as they are, and a
 * terminal acts on some of them.
 */
function printJson(value: object): void {
  process.stdout.write(`${printableLines(JSON.stringify(value, null, 2), 'json')}\n`);
}
