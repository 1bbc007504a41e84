import { randomBytes } from 'node:crypto';
import { realpath, writeFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { type DailyDelays, dailyDelays } from '../../../jobs/daily-delays.js';
import { checkFlight, departureOf } from '../../../jobs/flight.js';
import { flightsByOrigin } from '../../../jobs/flights-by-origin.js';
import { KeyshedError, messageOf } from '../../base/errors.js';
import { executorFor } from '../../entry/executor.js';
import { describeMode, type Flags, readSettings } from '../../entry/settings.js';
import { fileSource, json, kafkaSource, StreamExecutionEnvironment } from '../../index.js';
import { parseCount } from '../flags.js';
import { runTogether } from '../launch.js';
import { report } from './report.js';

/** Beside the package's manifest, wherever this module was compiled to. */
const SAMPLE = join(createRequire(import.meta.url).resolve('keyshed/package.json'), '../jobs/data/flights.json');

export interface DemoFlags extends Flags {
  readonly input?: string;
  readonly output?: string;
  readonly partitions: string;
}

export async function demo(flags: DemoFlags): Promise<void> {
  const settings = readSettings(flags, 'warn');
  const partitions = parseCount(flags.partitions, '--partitions');
  const input = flags.input ?? SAMPLE;
  const disorder = await measureDisorder(input);
  if (flags.output !== undefined && (await realpath(flags.output).catch(() => '')) === (await realpath(input))) {
    throw new KeyshedError('INVALID_ARGUMENT', '--output is the input file, which it would overwrite.');
  }

  // Kafka remembers a job by its name, so each run there takes new ones.
  const suffix = settings.servers ? `-${randomBytes(4).toString('hex')}` : '';
  const jobs = [flightsByOrigin, dailyDelays].map((job) => ({ ...job, name: job.name + suffix }));
  const [topic, resultTopic] = jobs.map((job) => job.name) as [string, string];
  const params = { input, topic, results: resultTopic, partitions: String(partitions), disorder: `${disorder}ms` };
  const executor = executorFor(settings);
  const outcomes = await runTogether(jobs, { executor, params });
  if (!outcomes.every(({ ended }) => ended)) return void (process.exitCode = 130);

  const source = kafkaSource({ topic: resultTopic, format: json<DailyDelays>(), bounded: true });
  const results = await StreamExecutionEnvironment.on(executor).fromSource(source).executeAndCollect();
  results.sort((a, b) => compare(a.day, b.day) || compare(a.origin, b.origin));
  if (flags.output !== undefined) await writeResults(flags.output, results);
  const plans = jobs.map(({ name }, index) => ({ name, plan: outcomes[index]!.plan! }));
  process.stdout.write(
    report({ mode: describeMode(settings), sample: input === SAMPLE, plans, results, output: flags.output }),
  );
}

/** Checks every flight before anything is written, and finds the watermark bound under which none is late. */
async function measureDisorder(path: string): Promise<number> {
  let latest = -Infinity;
  let disorder = 0;
  await StreamExecutionEnvironment.createLocalEnvironment()
    .fromSource(fileSource({ path }))
    .flatMap((record) => {
      const departure = departureOf(checkFlight(record));
      latest = Math.max(latest, departure);
      disorder = Math.max(disorder, latest - departure);
    })
    .executeAndCollect()
    .catch((error: unknown) => {
      if (!(error instanceof KeyshedError)) throw error;
      // The user has asked for no job yet, so only the place in the file matters.
      const message = error.message.replace(/^Job 'collect'(, task \S+)?(, flatMap-1, at |: )/, '');
      throw new KeyshedError(error.code === 'FUNCTION_FAILED' ? 'MALFORMED_RECORD' : error.code, message);
    });
  return disorder;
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
