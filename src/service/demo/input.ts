import { createReadStream, createWriteStream, rmSync } from 'node:fs';
import { mkdtemp, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { flightFile } from '../../../jobs/flight.js';
import { KeyshedError, messageOf } from '../../base/errors.js';
import { executorFor } from '../../entry/executor.js';
import type { Settings } from '../../entry/settings.js';
import { StreamExecutionEnvironment } from '../../index.js';
import { onStopSignal } from '../signals.js';

/** The options of `fileSource` that the demo has flags for. */
const FILE_OPTIONS = [
  'format',
  'encoding',
  'delimiter',
  'header',
  'quotes',
  'decimal',
  'dateOrder',
  'dateNumbers',
  'yearsFrom',
  'timeZone',
  'onBadRecord',
] as const;

export type ReadingFlags = { readonly [Name in (typeof FILE_OPTIONS)[number]]?: string };

export interface DemoInput {
  /** The job parameters that tell the first job which file to read, and how. */
  readonly params: Record<string, string>;
  /** In a message, replaces the path of the temporary copy of a pipe with the name that the user gave the input. */
  readonly restoreInputName: (text: string) => string;
}

/**
 * Reads and checks every flight, and only then calls `run`, so that bad input fails before anything is written. The
 * input is thus read twice. A pipe can be read only once, so it is first copied to a temporary file.
 */
export async function withInput(
  input: string,
  flags: ReadingFlags,
  settings: Settings,
  run: (input: DemoInput) => Promise<void>,
): Promise<void> {
  const isStdin = input === '-' || input === '/dev/stdin';
  const isPipe = isStdin || (await stat(input).catch(() => undefined))?.isFIFO();
  const folder = isPipe ? await mkdtemp(join(tmpdir(), 'keyshed-demo-')) : undefined;
  const path = folder ? join(folder, 'piped input') : input;
  const restoreInputName = (text: string): string =>
    folder ? text.replace(`file ${path}`, path).replaceAll(path, () => (isStdin ? 'standard input' : input)) : text;
  const removeCopy = (): void => void (folder && rmSync(folder, { recursive: true, force: true }));
  const stopListening = onStopSignal(() => {
    removeCopy();
    process.exit(130);
  });
  try {
    if (folder) await copy(isStdin ? process.stdin : createReadStream(input), path);
    const params: Record<string, string> = { input: path };
    for (const name of FILE_OPTIONS) if (flags[name] !== undefined) params[name] = flags[name];
    // A tab is hard to type in a shell.
    if (params.delimiter === '\\t' || params.delimiter === 'tab') params.delimiter = '\t';
    params.disorder = `${await measureDisorder(params, settings)}ms`;
    stopListening();
    await run({ params, restoreInputName });
  } catch (error) {
    if (error instanceof KeyshedError) error.message = restoreInputName(error.message);
    throw error;
  } finally {
    stopListening();
    removeCopy();
  }
}

async function copy(from: NodeJS.ReadableStream, path: string): Promise<void> {
  try {
    await pipeline(from, createWriteStream(path));
  } catch (error) {
    throw new KeyshedError('FILE_UNREADABLE', `Cannot copy ${path} to ${tmpdir()}: ${messageOf(error)}.`);
  }
}

/**
 * Measures how far out of order the flights are, in milliseconds. With that as the watermark's bound, no flight is
 * late. This pass logs nothing, because the real job will log the same warnings.
 */
async function measureDisorder(params: Record<string, string>, settings: Settings): Promise<number> {
  let latest = -Infinity;
  let disorder = 0;
  try {
    await StreamExecutionEnvironment.on(executorFor({ ...settings, servers: undefined, logLevel: 'silent' }))
      .fromSource(flightFile(params))
      .flatMap(({ date }) => {
        latest = Math.max(latest, date);
        disorder = Math.max(disorder, latest - date);
      })
      .executeAndCollect();
  } catch (error) {
    throw error instanceof KeyshedError ? new KeyshedError(error.code, inTermsOfFlags(error.message)) : error;
  }
  return disorder;
}

/**
 * Rewrites an error of `fileSource` for a user of the command line, who knows neither the job nor its options. It drops
 * the job's name, and turns options such as `dateOrder: 'dmy'` into flags such as `--date-order dmy`.
 */
function inTermsOfFlags(message: string): string {
  const names = FILE_OPTIONS.join('|');
  const flag = (name: string): string => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  return message
    .replace(/^Job 'collect'(, task \S+)?: /, '')
    .replace(/give fileSource (onBadRecord: 'skip').*$/, 'add $1.')
    .replace(new RegExp(`^The (${names}) of fileSource`), (_, name: string) => flag(name))
    .replace(
      new RegExp(String.raw`\b(${names}): (?:'([\w-]+)'|('[^']{1,2}'|\d+|true|false))`, 'g'),
      (_, name: string, word?: string, other?: string) => `${flag(name)} ${word ?? other}`,
    );
}
