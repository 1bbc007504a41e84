import { table } from '../../src/service/table.js';
import { type System, SYSTEMS } from '../harness/systems.js';
import { medianOf, type Result, resultsOf, type Run, runsOf, type Saved } from './results.js';
import { judge } from './targets.js';

export const TITLES: Record<System, string> = {
  keyshed: 'Keyshed',
  flink: 'Flink',
  'kafka-streams': 'Kafka Streams',
  limit: 'Limit',
};

/** If a JVM's compiler used more than this share of its CPU time, the JVM was measured before it was warm. */
const MAX_COMPILER_SHARE = 0.1;

interface Table {
  readonly heading: string[];
  readonly rows: string[][];
}

const OTHER_FIGURES: [title: string, measure: Run['measure'], figure: string, digits: number][] = [
  ['Start to first output, ms', 'start', 'firstOutputMillis', 0],
  ['Latency: load, records a second', 'latency', 'recordsPerSecond', 0],
  ['Latency: median, ms', 'latency', 'p50Millis', 0],
  ['Latency: p99, ms', 'latency', 'p99Millis', 0],
  ['An idle job, percent of a core', 'idle', 'percentOfCore', 1],
  ['128 partitions, records a second', 'partitions', 'recordsPerSecond', 0],
];

function shown(value: number | undefined, digits = 0): string {
  return value?.toLocaleString('en-US', { minimumFractionDigits: digits, maximumFractionDigits: digits }) ?? '-';
}

function tablesOf({ runs, failures }: Saved): Table[] {
  const results = resultsOf(runs);
  const systems = SYSTEMS.filter((system) => runs.some((run) => run.system === system));
  const titles = systems.map((system) => TITLES[system]);
  const byWorkload = (title: string, cell: (result: Result) => string): Table => ({
    heading: [title, ...titles],
    rows: [...new Set(results.map(({ workload }) => workload))].map((workload) => [
      workload,
      ...systems.map((system) => {
        const result = results.find((it) => it.workload === workload && it.system === system);
        return result ? cell(result) : '-';
      }),
    ]),
  });
  const others = OTHER_FIGURES.filter(([, measure]) => runs.some((run) => run.measure === measure));
  return [
    byWorkload('Records a second', (result) => shown(result.recordsPerSecond)),
    byWorkload("CPU seconds (the broker's)", (it) => `${shown(it.cpuSeconds, 1)} (${shown(it.brokerCpuSeconds, 1)})`),
    byWorkload("Peak MB (the broker's)", (it) => `${shown(it.peakRssMb)} (${shown(it.brokerPeakRssMb)})`),
    {
      heading: ['Measure', ...titles],
      rows: others.map(([title, measure, figure, digits]) => [
        title,
        ...systems.map((system) => shown(medianOf(runsOf(runs, measure, system), figure), digits)),
      ]),
    },
    {
      heading: ['Measure', 'Target', 'Measured', 'Outcome'],
      rows: judge(runs).map(({ measure, target, measured, outcome }) => [measure, target, shown(measured, 2), outcome]),
    },
    {
      heading: ['Not yet warm, and so understated', 'System', "The compiler's percent of CPU"],
      rows: results
        .map(({ workload, system, compilerSeconds = 0, cpuSeconds }) => ({
          workload,
          system,
          share: compilerSeconds / cpuSeconds,
        }))
        .filter(({ share }) => share > MAX_COMPILER_SHARE)
        .map(({ workload, system, share }) => [workload, TITLES[system], shown(100 * share)]),
    },
    {
      heading: ['Failed', 'Measure', 'System', 'Cause'],
      rows: failures.map(({ workload, measure, system, error }) => [
        workload,
        measure,
        TITLES[system],
        error.split('\n')[0]!,
      ]),
    },
  ].filter(({ rows }) => rows.length > 0);
}

const isNumeric = ({ rows }: Table, column: number): boolean => rows.every((row) => /^[-\d,.() ]+$/.test(row[column]!));

export function asText(saved: Saved): string {
  const lines = tablesOf(saved).map((it) => {
    const all = [it.heading, ...it.rows];
    const widths = it.heading.map((_, at) => (isNumeric(it, at) ? Math.max(...all.map((row) => row[at]!.length)) : 0));
    const [heading, ...rows] = all.map((row) => row.map((cell, at) => cell.padStart(widths[at]!)));
    return table(heading!, rows).join('\n');
  });
  return `${lines.join('\n\n')}\n`;
}

export function asMarkdown(saved: Saved): string {
  const line = (cells: string[]): string => `| ${cells.map((cell) => cell.replaceAll('|', '\\|')).join(' | ')} |\n`;
  return tablesOf(saved)
    .map((it) =>
      [it.heading, it.heading.map((_, at) => (isNumeric(it, at) ? '--:' : '---')), ...it.rows].map(line).join(''),
    )
    .join('\n');
}
