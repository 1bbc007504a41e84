import { PEERS, type System } from '../harness/systems.js';
import { FIRST_HALF, SECOND_HALF, WORKLOADS } from '../workloads/workloads.js';
import { medianOf, resultsOf, type Run, runsOf } from './results.js';

export interface Verdict {
  readonly measure: string;
  readonly target: string;
  /** Undefined if a run that the target needs is missing. */
  readonly measured: number | undefined;
  readonly outcome: string;
}

const divide = (a?: number, b?: number): number | undefined => (a === undefined || b === undefined ? undefined : a / b);

/**
 * Compares the results with the performance targets. A target that covers all workloads is judged only if they all have
 * figures, so that a failed run cannot improve the outcome.
 */
export function judge(runs: readonly Run[]): Verdict[] {
  const results = resultsOf(runs);
  const find = (workload: string, system: System) =>
    results.find((it) => it.workload === workload && it.system === system);
  const ratio = (workload: string, peer: System, of: 'recordsPerSecond' | 'peakRssMb' = 'recordsPerSecond') =>
    divide(find(workload, 'keyshed')?.[of], find(workload, peer)?.[of]);
  const figure = (measure: Run['measure'], system: System, name: string) =>
    medianOf(runsOf(runs, measure, system), name);
  const against = (measure: Run['measure'], peer: System, name: string) =>
    divide(figure(measure, 'keyshed', name), figure(measure, peer, name));

  const overAll = (of: (workload: string) => number | undefined, combine: (ratios: number[]) => number) => {
    const ratios = WORKLOADS.flatMap(({ name }) => of(name) ?? []);
    return { value: ratios.length > 0 ? combine(ratios) : undefined, workloads: ratios.length };
  };
  const mean = (peer: System, of?: 'peakRssMb') =>
    overAll(
      (name) => ratio(name, peer, of),
      (ratios) => ratios.reduce((a, b) => a * b) ** (1 / ratios.length),
    );
  const toBestPeer = (name: string): number | undefined => {
    const ratios = PEERS.flatMap((peer) => ratio(name, peer) ?? []);
    return ratios.length === PEERS.length ? Math.min(...ratios) : undefined;
  };
  const wide = divide(
    figure('partitions', 'keyshed', 'recordsPerSecond'),
    find(SECOND_HALF.name, 'keyshed')?.recordsPerSecond,
  );

  return [
    verdict('Throughput to Flink, geometric mean', 'at least', 1.2, mean('flink')),
    verdict('Throughput to Kafka Streams, geometric mean', 'at least', 2.5, mean('kafka-streams')),
    verdict("The main job's first half to Flink", 'at least', 1.5, { value: ratio(FIRST_HALF.name, 'flink') }),
    verdict("The main job's second half to Flink", 'at least', 1.5, { value: ratio(SECOND_HALF.name, 'flink') }),
    verdict("The main job's second half to the limit", 'at least', 0.6, { value: ratio(SECOND_HALF.name, 'limit') }),
    verdict(
      'The worst workload to its best peer',
      'at least',
      0.7,
      overAll(toBestPeer, (ratios) => Math.min(...ratios)),
    ),
    verdict('Peak memory to Flink, geometric mean', 'at most', 1 / 3, mean('flink', 'peakRssMb')),
    verdict('Start to first output, to Flink', 'at most', 0.2, {
      value: against('start', 'flink', 'firstOutputMillis'),
    }),
    verdict('p99 latency to Kafka Streams', 'at most', 1, { value: against('latency', 'kafka-streams', 'p99Millis') }),
    verdict('An idle job, in percent of a core', 'under', 2, { value: figure('idle', 'keyshed', 'percentOfCore') }),
    verdict('Throughput on 128 partitions to that on 8', 'at least', 0.8, { value: wide }),
  ];
}

function verdict(
  measure: string,
  side: 'at least' | 'at most' | 'under',
  bound: number,
  { value, workloads = WORKLOADS.length }: { value: number | undefined; workloads?: number },
): Verdict {
  const row = { measure, target: `${side} ${Number(bound.toFixed(2))}`, measured: value };
  if (value === undefined) return { ...row, outcome: 'not measured' };
  if (workloads < WORKLOADS.length) return { ...row, outcome: `only ${workloads} of ${WORKLOADS.length} workloads` };
  const met = { 'at least': value >= bound, 'at most': value <= bound, under: value < bound }[side];
  return { ...row, outcome: met ? 'met' : 'missed' };
}
