// npm run chaos -- [--seed TEXT] [--faults N] [--kinds A,B]
import { randomBytes } from 'node:crypto';
import { parseArgs } from 'node:util';
import type { Fault } from './faults/fault.js';
import { type ChaosOptions, type ChaosReport, runChaos } from './run.js';
import { FAULTS } from './schedule.js';

const USAGE = `Usage: npm run chaos -- [--seed TEXT] [--faults N] [--kinds A,B]
A kind may be given by its start, as kill or redis. The kinds are:
${FAULTS.map(({ kind }) => `  ${kind}`).join('\n')}`;

function readOptions(): ChaosOptions {
  const text = { type: 'string' } as const;
  const { values } = parseArgs({ options: { seed: text, faults: text, kinds: text } });
  const kinds = [...new Set(values.kinds?.split(',').flatMap(faultsNamed) ?? FAULTS)];
  const count = Number(values.faults ?? kinds.reduce((sum, { share }) => sum + share, 0));
  if (!Number.isSafeInteger(count) || count < 1) throw new Error('--faults takes a whole number from 1 on.');
  return { seed: values.seed ?? randomBytes(4).toString('hex'), kinds, count, print: console.log };
}

function faultsNamed(name: string): Fault[] {
  const found = FAULTS.filter(({ kind }) => kind === name || kind.startsWith(`${name}-`));
  if (found.length === 0) throw new Error(`There is no kind "${name}".`);
  return found;
}

function table({ passed }: ChaosReport): string {
  const row = (kind: string, faults: string | number, slowest: string): string =>
    `${kind.padEnd(28)}${String(faults).padStart(6)}${slowest.padStart(10)}`;
  const rows = [...new Set(passed.map(({ kind }) => kind))].sort().map((kind) => {
    const times = passed.filter((fault) => fault.kind === kind).map(({ seconds }) => seconds);
    return row(kind, times.length, `${Math.max(...times).toFixed(1)} s`);
  });
  return [row('Kind', 'Passed', 'Slowest'), ...rows, row('All', passed.length, '')].join('\n');
}

let options: ChaosOptions;
try {
  options = readOptions();
} catch (error) {
  console.error(`${(error as Error).message}\n${USAGE}`);
  process.exit(2);
}

console.log(`Seed ${options.seed}, ${options.count} faults. Starting Kafka, Redis and three workers.`);
const report = await runChaos(options);
const { payments, results, failure } = report;
console.log(`\n${table(report)}\n`);
console.log(
  `Seed ${options.seed}: ${results} results of ${payments} payments checked in ${Math.round(process.uptime())} s.`,
);
console.log(failure ?? 'Nothing was lost, nothing came twice, and no transaction stayed open.');
process.exit(failure === undefined ? 0 : 1);
