import { readFile, writeFile } from 'node:fs/promises';
import { Command } from 'commander';
import { SetupError } from '../../test/services/system/commands.js';
import { asChart } from './chart.js';
import { resultsOf, type Run, type Saved } from './results.js';
import { asMarkdown, asText } from './tables.js';

/** `npm run bench -- report`: prints tables, and can draw a chart, from saved results. */
export async function report(args: string[]): Promise<void> {
  const command = new Command('npm run bench -- report')
    .argument('<file...>', 'saved results; where several have the same measure, workload and system, the last counts')
    .option('--markdown', 'print the tables as Markdown')
    .option('--svg <file>', 'write a chart of the throughput')
    .parse(args, { from: 'user' });
  const { markdown, svg } = command.opts<{ markdown?: boolean; svg?: string }>();
  const saved = (await Promise.all(command.args.map(load))).reduce(merge);
  process.stdout.write(markdown ? asMarkdown(saved) : asText(saved));
  if (svg) await writeFile(svg, asChart(resultsOf(saved.runs)));
}

async function load(file: string): Promise<Saved> {
  try {
    const saved: Saved = JSON.parse(await readFile(file, 'utf8'));
    if (Array.isArray(saved.runs) && Array.isArray(saved.failures)) return saved;
    throw new Error('it has no runs');
  } catch (error) {
    throw new SetupError(`${file} holds no results of npm run bench: ${(error as Error).message}`);
  }
}

function merge(earlier: Saved, later: Saved): Saved {
  const keyOf = ({ measure, workload, system }: Omit<Run, 'figures'>): string => `${measure} ${workload} ${system}`;
  const replaced = new Set([...later.runs, ...later.failures].map(keyOf));
  const kept = (run: Omit<Run, 'figures'>): boolean => !replaced.has(keyOf(run));
  return {
    setup: later.setup,
    runs: [...earlier.runs.filter(kept), ...later.runs],
    failures: [...earlier.failures.filter(kept), ...later.failures],
  };
}
