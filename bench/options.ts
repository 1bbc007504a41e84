import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { allowedCores, parseCores } from './harness/machine.js';
import { type System, SYSTEMS } from './harness/systems.js';
import { CLOSING_RECORDS } from './workloads/generators.js';
import { WORKLOADS } from './workloads/workloads.js';

export const MEASURES = ['throughput', 'memory', 'start', 'latency', 'idle', 'partitions'] as const;
export type Measure = (typeof MEASURES)[number];

export interface Options {
  readonly workload: readonly string[];
  readonly system: readonly System[];
  readonly measure: readonly Measure[];
  readonly records: number;
  readonly rounds: number;
  readonly warmUp: number;
  readonly seconds: number;
  readonly cores: readonly number[];
  readonly parallelism?: number;
  readonly json: string;
  readonly keep?: boolean;
  readonly profile?: string;
}

const FULL = { records: 5_000_000, rounds: 3, warmUp: 20, seconds: 10 };
const QUICK = { records: 100_000, rounds: 1, warmUp: 1, seconds: 4 };

function whole(least: number, step = 1): (text: string) => number {
  return (text) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) % step === 0) return Number(text);
    throw new InvalidArgumentError(
      `It takes ${step > 1 ? `a multiple of ${step}` : 'a whole number'}, from ${least} on.`,
    );
  };
}

function someOf(flags: string, known: readonly string[]): Option {
  return new Option(flags, `one or more, with commas between: ${known.join(', ')}`).argParser(
    (text, before: string[] = []) => {
      const unknown = text.split(',').find((name) => !known.includes(name));
      if (unknown !== undefined) throw new InvalidArgumentError(`It takes ${known.join(', ')}.`);
      return [...new Set([...before, ...text.split(',')])];
    },
  );
}

function cores(text: string): number[] {
  const list = /^\d{1,4}(-\d{1,4})?(,\d{1,4}(-\d{1,4})?)*$/.test(text) ? parseCores(text) : [];
  if (list.length > 0 && list.every((core) => allowedCores().includes(core))) return list;
  throw new InvalidArgumentError(`It takes some of the cores ${allowedCores().join()}.`);
}

export function parseOptions(): Options {
  const names = WORKLOADS.map(({ name }) => name);
  const { quick, ...given } = new Command('npm run bench --')
    .addOption(someOf('--workload <names>', names))
    .addOption(someOf('--system <names>', SYSTEMS))
    .addOption(someOf('--measure <names>', MEASURES))
    .option('--quick', 'a short run, too short for the JVMs to reach their full speed')
    .option('--records <n>', `records in each topic (${FULL.records})`, whole(2 * CLOSING_RECORDS, CLOSING_RECORDS))
    .option('--rounds <n>', `runs of each system, of which the median counts (${FULL.rounds})`, whole(1))
    .option('--warm-up <seconds>', `processing before a process is measured (${FULL.warmUp})`, whole(0))
    .option('--seconds <n>', `how long latency and an idle job are measured (${FULL.seconds})`, whole(1))
    .option('--cores <list>', 'the cores of the system under test (the last one)', cores)
    .option('--parallelism <n>', "Keyshed's tasks on a keyed topic (one for each partition, up to 16)", whole(1))
    .option('--json <file>', 'where the results are saved as they come (a temporary file)')
    .option('--keep', 'on given servers, leave the filled topics for the next run with --keep')
    .option('--profile <folder>', "write Keyshed's CPU profiles there")
    .addHelpText('after', '\nWith KEYSHED_TEST_KAFKA_BROKERS and KEYSHED_TEST_REDIS_URL set, it uses those servers.')
    .addHelpText('after', 'To report on saved results: npm run bench -- report --help')
    .parse()
    .opts<Partial<Options> & { quick?: boolean }>();
  return {
    ...(quick ? QUICK : FULL),
    workload: names,
    system: SYSTEMS,
    measure: given.workload ? ['throughput', 'memory'] : MEASURES,
    cores: allowedCores().slice(-1),
    json: join(tmpdir(), `keyshed-bench-${Date.now()}.json`),
    ...given,
  };
}
