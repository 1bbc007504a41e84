import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { createJiti } from 'jiti';
import { KeyshedError, messageOf } from '../base/errors.js';
import { show } from '../base/show.js';
import { isJob, type JobDefinition } from '../entry/define-job.js';
import * as keyshed from '../index.js';
import * as testing from '../testing/index.js';

/**
 * Loads job files and returns the jobs that they export. If `wanted` is given, it returns only the jobs of those names.
 */
export async function loadJobs(
  files: readonly string[],
  wanted: readonly string[] | undefined,
): Promise<JobDefinition[]> {
  // In a job file, `keyshed` always resolves to the copy that is running, even if another copy, or none, is installed
  // beside the file.
  const jiti = createJiti(import.meta.url, {
    virtualModules: { keyshed, 'keyshed/testing': testing },
    interopDefault: false,
  });
  const jobs = new Set<JobDefinition>();
  for (const file of files) {
    await checkJobFile(file);
    const exported = await jiti.import<Record<string, unknown>>(resolve(file)).catch((cause: unknown) => {
      throw new KeyshedError('INVALID_ARGUMENT', `The job file ${show(file)} failed to load: ${messageOf(cause)}`, {
        cause,
      });
    });
    const found = jobsIn(exported, 2);
    if (found.length === 0)
      throw invalid(`${show(file)} exports no job. Write: export const job = defineJob('name', (env) => …).`);
    for (const job of found) jobs.add(job);
  }

  const names = Array.from(jobs, (job) => job.name);
  const twice = names.find((name, index) => names.indexOf(name) !== index);
  if (twice !== undefined)
    throw invalid(`Two jobs are named ${show(twice)}. They would share their state, so rename one.`);
  const unknown = wanted?.find((name) => !names.includes(name));
  if (unknown !== undefined) throw invalid(`There is no job ${show(unknown)}. The jobs are: ${names.join(', ')}.`);
  return [...jobs].filter((job) => wanted?.includes(job.name) ?? true);
}

async function checkJobFile(file: string): Promise<void> {
  const found = await stat(file).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT' || error.code === 'ENOTDIR') throw invalid(`There is no job file ${show(file)}.`);
    throw invalid(`The job file ${show(file)} cannot be read: ${error.message}`);
  });
  if (found.isFile()) return;
  const kind = found.isDirectory() ? 'a directory' : 'a pipe or a device';
  throw invalid(`There is no job file ${show(file)}: that is ${kind}. Name the file that exports the job.`);
}

/** Applies the flag `--as`, which gives a single job another name. */
export function renamed(jobs: JobDefinition[], name: string | undefined): JobDefinition[] {
  return name === undefined ? jobs : [{ ...onlyJob(jobs, '--as names'), name }];
}

/** Returns the only job, or throws if there are several. `purpose` is the start of the error's sentence. */
export function onlyJob(jobs: readonly JobDefinition[], purpose: string): JobDefinition {
  if (jobs.length > 1) throw invalid(`${purpose} one job, but there are ${jobs.length}. Pick one with --job.`);
  return jobs[0]!;
}

/**
 * Finds the jobs in a module's exports, down to `depth` levels. The second level is for a default export, which may be
 * a list of jobs or a CommonJS module's exports.
 */
function jobsIn(exported: unknown, depth: number): JobDefinition[] {
  if (isJob(exported)) return [exported];
  if (depth === 0 || typeof exported !== 'object' || exported === null) return [];
  return Object.values(exported).flatMap((value) => jobsIn(value, depth - 1));
}

function invalid(message: string): KeyshedError {
  return new KeyshedError('INVALID_ARGUMENT', message);
}
