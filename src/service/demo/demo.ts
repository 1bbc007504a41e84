import { realpath, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { type DailyDelays, dailyDelays } from '../../../jobs/daily-delays.js';
import { flightsByOrigin } from '../../../jobs/flights-by-origin.js';
import { KeyshedError, messageOf } from '../../base/errors.js';
import { executorFor } from '../../entry/executor.js';
import { describeMode, type Flags, readSettings, type Settings } from '../../entry/settings.js';
import { json, kafkaSource, StreamExecutionEnvironment } from '../../index.js';
import { parseCount } from '../flags.js';
import { runTogether } from '../launch.js';
import { PACKAGE_FOLDER } from '../own-package.js';
import { type DemoInput, type ReadingFlags, withInput } from './input.js';
import { report } from './report.js';
import { runSuffix } from './run-suffix.js';

const SAMPLE = join(PACKAGE_FOLDER, 'jobs/data/flights.json');

export interface DemoFlags extends Flags, ReadingFlags {
  readonly input?: string;
  readonly output?: string;
  readonly partitions: string;
}

/**
 * `keyshed demo`: one job shuffles flights by airport into a keyed topic, and a second job reads that topic and
 * computes each airport's delays for each day. The command then prints both plans and the busiest results.
 */
export async function demo(flags: DemoFlags): Promise<void> {
  const settings = readSettings(flags, 'warn');
  const partitions = parseCount(flags.partitions, '--partitions');
  const input = flags.input ?? SAMPLE;
  const [realInput, realOutput] = await Promise.all(
    [input, flags.output ?? ''].map((path) => realpath(path).catch(() => '')),
  );
  if (flags.output !== undefined && realOutput !== '' && realOutput === realInput) {
    throw new KeyshedError('INVALID_ARGUMENT', '--output is the input file, which it would overwrite.');
  }
  await withInput(input, flags, settings, (checked) => runJobs(checked, settings, partitions, flags.output));
}

async function runJobs(input: DemoInput, settings: Settings, partitions: number, output?: string): Promise<void> {
  const suffix = runSuffix(settings);
  const jobs = [flightsByOrigin, dailyDelays].map((job) => ({ ...job, name: job.name + suffix }));
  const [topic, resultTopic] = jobs.map((job) => job.name) as [string, string];
  const params = { ...input.params, topic, results: resultTopic, partitions: String(partitions) };
  const executor = executorFor(settings);
  const outcomes = await runTogether(jobs, { executor, params });
  // A job that has not ended was stopped by a signal. 130 is the shell's exit code for Ctrl+C.
  if (!outcomes.every(({ ended }) => ended)) return void (process.exitCode = 130);

  const source = kafkaSource({ topic: resultTopic, format: json<DailyDelays>(), bounded: true });
  const results = await StreamExecutionEnvironment.on(executor).fromSource(source).executeAndCollect();
  results.sort((a, b) => compare(a.day, b.day) || compare(a.origin, b.origin));
  if (output !== undefined) await writeResults(output, results);
  const plans = jobs.map(({ name }, index) => ({ name, plan: outcomes[index]!.plan! }));
  const sample = input.params.input === SAMPLE;
  process.stdout.write(
    input.restoreInputName(report({ mode: describeMode(settings), sample, plans, results, output })),
  );
}

async function writeResults(path: string, results: readonly DailyDelays[]): Promise<void> {
  try {
    await writeFile(path, results.map((result) => `${JSON.stringify(result)}\n`).join(''));
  } catch (error) {
    throw new KeyshedError('INVALID_ARGUMENT', `--output cannot be written: ${messageOf(error)}`);
  }
}

function compare(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}
