import { Counter, Gauge, Registry } from 'prom-client';
import { lagOf, sum, type TaskReport } from '../../runtime/monitoring/report.js';
import type { ProcessFigures } from './watched.js';

/**
 * Maps each metric's name to its help text and to a function that reads its value. A name that ends in `_total` is a
 * counter, and any other is a gauge. A value of null or undefined gives no sample.
 */
type Metrics<Of> = Record<string, [help: string, figure: (of: Of) => number | null | undefined]>;

const seconds = (millis: number | null | undefined): number | null =>
  typeof millis === 'number' ? millis / 1000 : null;

const TASK_METRICS: Metrics<TaskReport> = {
  task_running: ['1 if the task is restored and at work.', ({ state }) => Number(state === 'running')],
  records_in_total: ['Records read from sources and exchanges.', ({ inputs }) => sum(inputs, ({ total }) => total)],
  records_out_total: ['Records given to sinks and exchanges.', ({ outputs }) => sum(outputs, ({ total }) => total)],
  lag_records: ['Offsets that the sources have yet to read.', ({ inputs }) => lagOf(inputs)],
  backlog_messages: [
    'Messages that wait in the exchanges before the task.',
    ({ inputs }) => sum(inputs, ({ kind, lag }) => (kind === 'source' ? 0 : (lag ?? 0))),
  ],
  watermark_seconds: ['The watermark, since 1970.', ({ time }) => seconds(time.hold?.watermark)],
  watermark_stalled: [
    '1 if a window or a timer waits for a watermark that stands although records arrive.',
    ({ time }) => Number(time.stalled && time.waiting !== null),
  ],
  late_records_total: ['Records that came after their window had closed.', ({ lateRecords }) => lateRecords],
  skipped_records_total: ['Bad records that were left out.', ({ skippedRecords }) => skippedRecords],
  dead_letters_total: ['Bad records that went to a dead-letter topic.', ({ deadLetters }) => deadLetters],
  backpressure_seconds_total: [
    'Time in which the task could not read because its output was full.',
    ({ blocked }) => seconds(blocked.total),
  ],
  checkpoints_total: ['Checkpoints committed.', ({ checkpoints }) => checkpoints.count],
  checkpoint_seconds_total: ['Time that checkpoints took.', ({ checkpoints }) => seconds(checkpoints.millis)],
  checkpoint_bytes_total: ['Positions and changed state in checkpoints.', ({ checkpoints }) => checkpoints.bytes],
  last_checkpoint_duration_seconds: ['Time that the last one took.', ({ checkpoint }) => seconds(checkpoint?.millis)],
  last_checkpoint_size_bytes: ['Size of the last one.', ({ checkpoint }) => checkpoint?.bytes],
  last_checkpoint_timestamp_seconds: ['When the last one ended.', ({ checkpoint }) => seconds(checkpoint?.at)],
  cache_hits_total: ['Records whose key needed no read from Redis.', ({ cache }) => cache.hits],
  cache_misses_total: ['Records that waited for their key to be read.', ({ cache }) => cache.misses],
  cache_bytes: ['Estimated memory of the cached state.', ({ cache }) => cache.bytes],
  restarts_total: ['Times that the task went back to its last checkpoint.', ({ restarts }) => restarts],
};

const PROCESS_METRICS: Metrics<ProcessFigures> = {
  process_up: ['1 if the process answered.', ({ usage }) => Number(usage !== undefined)],
  process_tasks: ['Tasks that it owns.', ({ usage, jobs }) => usage && sum(jobs, ({ tasks }) => tasks.length)],
  process_cpu_seconds_total: ['CPU time, user and system.', ({ usage }) => usage?.cpuSeconds],
  process_resident_bytes: ['Resident memory.', ({ usage }) => usage?.residentBytes],
  process_heap_bytes: ['JavaScript heap in use.', ({ usage }) => usage?.heapBytes],
};

/**
 * Renders the metrics in Prometheus's text format. Each call builds a new registry, so that a task that has moved to
 * another worker leaves no series behind.
 */
export async function metricsOf(processes: readonly ProcessFigures[]): Promise<{ type: string; body: string }> {
  const registry = new Registry();
  // The label is `job_name`, because Prometheus sets the label `job` itself.
  const tasks = processes.flatMap(({ jobs }) =>
    jobs.flatMap(({ name, tasks }) =>
      tasks.map((task) => [{ job_name: name, stage: task.stage, subtask: task.subtask }, task] as const),
    ),
  );
  addMetrics(registry, TASK_METRICS, ['job_name', 'stage', 'subtask'], tasks);
  addMetrics(
    registry,
    PROCESS_METRICS,
    ['process'],
    processes.map((figures) => [{ process: figures.process }, figures]),
  );
  return { type: registry.contentType, body: await registry.metrics() };
}

function addMetrics<Of>(
  registry: Registry,
  metrics: Metrics<Of>,
  labelNames: string[],
  series: readonly (readonly [labels: Record<string, string | number>, of: Of])[],
): void {
  // While a task moves, two processes may both report it. Keep one report, so that the task is not counted twice.
  const distinct = [...new Map(series.map((one) => [JSON.stringify(one[0]), one])).values()];
  for (const [name, [help, figure]] of Object.entries(metrics)) {
    const options = { name: `keyshed_${name}`, help, labelNames, registers: [registry] };
    const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
    for (const [labels, of] of distinct) {
      const value = figure(of);
      if (typeof value === 'number') metric.inc(labels, value);
    }
  }
}
