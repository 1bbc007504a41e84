import * as batch from './batch.js';
import * as inputs from './inputs.js';

export interface Workload<T = unknown> {
  readonly name: string;
  /** The name by which the three systems' workers look up the job. */
  readonly job: string;
  readonly input: inputs.Input<T>;
  /** Computes the expected output. */
  calculate(...args: Parameters<batch.Calculation<T>>): void;
  /** How the output is encoded and partitioned. */
  readonly output: Pick<inputs.Input<T>, 'encode' | 'partitions' | 'key'>;
  /** The JVMs' maximum heap size (-Xmx). */
  readonly heapMb: number;
  /**
   * True if the state would not fit into Keyshed's default cache. The cache is then made as large as the JVMs' heap.
   */
  readonly largeState?: boolean;
}

function workload<T>(
  name: string,
  input: inputs.Input<T>,
  calculate: batch.Calculation<T>,
  more?: Partial<Workload<T>>,
): Workload {
  return { name, job: name, input, calculate, output: { encode: JSON.stringify, partitions: 1 }, heapMb: 512, ...more };
}

/** The second half of the materialized shuffle: reads a keyed topic, and computes windows without repartitioning. */
export const SECOND_HALF = workload('reinterpret-window', inputs.KEYED, batch.minuteTotals);
/** The first half of the materialized shuffle: writes readings to a keyed topic. */
export const FIRST_HALF = workload('shuffle', inputs.READINGS, batch.unchanged, { output: inputs.KEYED });
export const MANY_PARTITIONS = { ...SECOND_HALF, name: 'reinterpret-window-128', input: inputs.KEYED_WIDE };

export const WORKLOADS: readonly Workload[] = [
  SECOND_HALF,
  workload('reinterpret-window-avro', inputs.KEYED_AVRO, batch.minuteTotals, {
    output: { encode: inputs.avroEncoder('total'), partitions: 1 },
  }),
  FIRST_HALF,
  workload('keyby-window', inputs.READINGS, batch.minuteTotals),
  workload('rolling-1m-keys', inputs.MILLION_KEYS, batch.runningTotals, { heapMb: 1024, largeState: true }),
  workload('q1', inputs.EVENTS, batch.q1),
  workload('q2', inputs.EVENTS, batch.q2),
  workload('q3', inputs.EVENTS, batch.q3),
  workload('q5', inputs.EVENTS, batch.q5),
  workload('q7', inputs.EVENTS, batch.q7),
  workload('q8', inputs.EVENTS, batch.q8),
  workload('q11', inputs.EVENTS, batch.q11),
  workload('q18', inputs.EVENTS, batch.q18, { heapMb: 2048, largeState: true }),
];
