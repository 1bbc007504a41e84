import type { DailyDelays } from '../../../jobs/daily-delays.js';
import { printable } from '../../base/printable.js';
import { count } from '../../base/show.js';
import { keyGroupOf } from '../../keys/key-groups.js';
import { STRING } from '../../keys/key-type.js';
import type { KeyLayout } from '../../keys/layout.js';
import type { Plan } from '../../plan/plan.js';
import { table } from '../table.js';

const SHOWN_RESULTS = 10;

interface DemoRun {
  /** Where the jobs ran, in words. */
  readonly mode: string;
  /** Whether the input was the sample that comes with Keyshed. */
  readonly sample: boolean;
  readonly plans: readonly { readonly name: string; readonly plan: Plan }[];
  readonly results: readonly DailyDelays[];
  readonly output: string | undefined;
}

/** The text that the demo prints. Every figure in it comes from the plans that ran or from their results. */
export function report({ mode, sample, plans, results, output }: DemoRun): string {
  const [first, second] = plans.map(({ name, plan }, index) => [
    `Job ${index + 1}, ${name}: ${count(
      plan.stages.reduce((sum, stage) => sum + stage.parallelism, 0),
      'task',
    )}, ` + `${plan.exchanges.length === 0 ? 'no exchange' : count(plan.exchanges.length, 'exchange')}`,
    ...plan.stages.map((stage) => `  ${stage.steps.map(({ node }) => node.name ?? node.kind).join(' → ')}`),
  ]);
  const layout = plans[1]!.plan.stages[0]!.steps[0]!.placement!;
  const busiest = results.toSorted((a, b) => b.flights - a.flights).slice(0, SHOWN_RESULTS);
  const resultRows = busiest.map((r) => [printable(r.origin), r.day, r.flights, r.meanDelay.toFixed(1), r.maxDelay]);
  const lines = [
    `Keyshed ran ${mode}.`,
    `It read ${count(
      results.reduce((sum, result) => sum + result.flights, 0),
      'flight',
    )}` + `${sample ? ', a sample of US flights in 2001 from the Bureau of Transportation Statistics' : ''}.`,
    '',
    ...first!,
    '',
    ...indent(partitionTable(layout, results)),
    '',
    ...second!,
    '',
    ...indent(table(['airport', 'day', 'flights', 'mean delay', 'max delay'], resultRows)),
    '',
    `These are the busiest ${busiest.length} of ${count(results.length, 'airport day')}, with delays in minutes. ` +
      (output === undefined ? 'Add --output FILE for all.' : `All are in ${output}.`),
  ];
  return `${lines.join('\n')}\n`;
}

/**
 * A table of the airports and flights in each partition of the keyed topic. It is computed from the keys' hashes. That
 * matches the topic, because the second job has checked that each flight was in the partition of its key group.
 */
function partitionTable(layout: KeyLayout, results: readonly DailyDelays[]): string[] {
  const flights = new Map<string, number>();
  for (const { origin, flights: ofDay } of results) flights.set(origin, (flights.get(origin) ?? 0) + ofDay);
  const airports = Array.from(flights, ([origin, total]) => ({
    origin,
    total,
    group: keyGroupOf(origin, STRING, layout.keyGroups),
  }));
  airports.sort((a, b) => b.total - a.total);
  const rows = Array.from({ length: layout.partitions }, (_, partition) => {
    const groups = [...Array(layout.keyGroups).keys()].filter((group) => layout.partitionOf(group) === partition);
    const own = airports.filter(({ group }) => groups.includes(group));
    const examples = own.slice(0, 3).map(({ origin, group }) => `${printable(origin)} (${group})`);
    return [
      partition,
      `${groups[0]}-${groups.at(-1)}`,
      own.length,
      own.reduce((sum, { total }) => sum + total, 0),
      examples.join(', '),
    ];
  });
  return table(['partition', 'key groups', 'airports', 'flights', 'busiest airports (key group)'], rows);
}

function indent(lines: readonly string[]): string[] {
  return lines.map((line) => `  ${line}`);
}
