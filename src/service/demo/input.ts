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
const READING = [
  'format',
  'encoding',
  'delimiter',
  'header',
  'decimal',
  'dateOrder',
  'dateNumbers',
  'yearsFrom',
  'timeZone',
  'onBadRecord',
] as const;

export type ReadingFlags = { readonly [Name in (typeof READING)[number]]?: string };

export interface DemoInput {
  /** For the first job. */
  readonly params: Record<string, string>;
  /** Has a text call the input what the user called it. */
  readonly named: (text: string) => string;
}

/** Checks every flight before `run` writes anything. That takes a second reading, so a pipe is copied to a file first. */
export async function withInput(
  input: string,
  flags: ReadingFlags,
  settings: Settings,
  run: (input: DemoInput) => Promise<void>,
): Promise<void> {
  const isStandard = input === '-' || input === '/dev/stdin';
  const isPipe = isStandard || (await stat(input).catch(() => undefined))?.isFIFO();
  const folder = isPipe ? await mkdtemp(join(tmpdir(), 'keyshed-demo-')) : undefined;
  const path = folder ? join(folder, 'piped input') : input;
  const named = (text: string): string =>
    folder ? text.replace(`file ${path}`, path).replaceAll(path, () => (isStandard ? 'standard input' : input)) : text;
  const removeCopy = (): void => void (folder && rmSync(folder, { recursive: true, force: true }));
  const stopListening = onStopSignal(() => {
    removeCopy();
    process.exit(130);
  });
  try {
    if (folder) await copy(isStandard ? process.stdin : createReadStream(input), path);
    const params: Record<string, string> = { input: path };
    for (const name of READING) if (flags[name] !== undefined) params[name] = flags[name];
    // A tab is hard to type in a shell.
    if (params.delimiter === '\\t' || params.delimiter === 'tab') params.delimiter = '\t';
    params.disorder = `${await measureDisorder(params, settings)}ms`;
    stopListening();
    await run({ params, named });
  } catch (error) {
    if (error instanceof KeyshedError) error.message = named(error.message);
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

/** Finds the watermark bound under which no flight is late. Warnings are left to the job that follows. */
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

/** The user has asked for no job and called no `fileSource`, so only the place in the file and the flags matter. */
function inTermsOfFlags(message: string): string {
  const names = READING.join('|');
  const flag = (name: string): string => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
  return message
    .replace(/^Job 'collect'(, task \S+)?: /, '')
    .replace(/give fileSource (onBadRecord: 'skip').*$/, 'add $1.')
    .replace(new RegExp(`^The (${names}) of fileSource`), (_, name: string) => flag(name))
    .replace(
      new RegExp(String.raw`\b(${names}): (?:'([\w-]+)'|('[^']{1,2}'|\d+|false))`, 'g'),
      (_, name: string, word?: string, other?: string) => `${flag(name)} ${word ?? other}`,
    );
}
