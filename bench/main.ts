// Runs the main job's second half and a plain kafkajs loop in turn, on one broker and one topic.
import { writeFile } from 'node:fs/promises';
import { Command } from 'commander';
import { table } from '../src/service/table.js';
import { startServers } from '../test/services/servers.js';
import { median } from './median.js';
import { inProcess, type Measurement, SYSTEMS, type Total } from './systems.js';
import { KEYS, readingAt, WINDOW } from './workload.mjs';

const WORKLOAD = 'reinterpret-window';

const options = new Command('npm run bench --')
  .option('--json <file>', 'also write the results there')
  .option('--records <n>', 'records in the topic', Number, 5_000_000)
  .option('--rounds <n>', 'runs of each system, of which the median counts', Number, 3)
  .parse()
  .opts<{ json?: string; records: number; rounds: number }>();
const { records, rounds } = options;
if (![records, rounds].every((n) => Number.isInteger(n) && n > 0))
  throw new Error('--records and --rounds take whole numbers above 0.');

function expectedTotals(): Total[] {
  const totals = new Map<string, Total>();
  for (let index = 0; index < records; index++) {
    const { sensor, time, celsius } = readingAt(index);
    const start = time - (time % WINDOW);
    const total = totals.get(`${sensor} ${start}`) ?? { sensor, start, count: 0, sum: 0 };
    total.count++;
    total.sum += celsius;
    totals.set(`${sensor} ${start}`, total);
  }
  return [...totals.values()];
}

function fingerprint(totals: Total[]): string {
  return totals
    .map(({ sensor, start, count, sum }) => `${sensor} ${start} ${count} ${sum}`)
    .sort()
    .join();
}

async function measureAll(): Promise<Map<string, Omit<Measurement, 'totals'>[]>> {
  const expected = fingerprint(expectedTotals());
  const { brokers, redisUrl, stop } = await startServers();
  try {
    const input = { brokers, redisUrl, topic: 'readings', records };
    console.error(`Writing ${records.toLocaleString('en-US')} records with ${KEYS.toLocaleString('en-US')} keys`);
    await inProcess('fill.mjs', { ...input, name: 'fill' });
    const runs = new Map<string, Omit<Measurement, 'totals'>[]>();
    for (let round = 1; round <= rounds; round++) {
      for (const [system, run] of Object.entries(SYSTEMS)) {
        const { totals, ...cost } = await run({ ...input, name: `${system}-${round}` });
        if (fingerprint(totals) !== expected)
          throw new Error(`The totals of ${system} differ from a batch calculation.`);
        console.error(
          `Round ${round}: ${system} took ${cost.seconds.toFixed(2)} s and ${Math.round(cost.peakRssMb)} MB`,
        );
        runs.set(system, [...(runs.get(system) ?? []), cost]);
      }
    }
    return runs;
  } finally {
    await stop();
  }
}

const results = Array.from(await measureAll(), ([system, runs]) => ({
  workload: WORKLOAD,
  system,
  recordsPerSecond: Math.round(records / median(runs.map((run) => run.seconds))),
  cpuSeconds: Number(median(runs.map((run) => run.cpuSeconds)).toFixed(2)),
  peakRssMb: Math.round(Math.max(...runs.map((run) => run.peakRssMb))),
}));
const [ours, plain] = results;
console.log(table(['workload', 'system', 'records/s', 'CPU s', 'peak MB'], results.map(Object.values)).join('\n'));
console.log(
  `\nKeyshed runs at ${(ours!.recordsPerSecond / plain!.recordsPerSecond).toFixed(1)} times the rate of the kafkajs loop.`,
);
if (options.json) await writeFile(options.json, `${JSON.stringify({ results }, null, 2)}\n`);
