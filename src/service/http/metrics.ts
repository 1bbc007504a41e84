import { Counter, Gauge, Registry } from 'prom-client';
import { lagOf, sum, type TaskReport } from '../../runtime/monitoring/report.js';
import type { ProcessFigures } from './watched.js';

/** A name that ends in `_total` is a counter. A figure that is null or undefined gives no sample. */
type Metrics<Of> = Record<string, [help: string, figure: (of: Of) => number | null | undefined]>;

const seconds = (millis: number | null | undefined): number | null =>
  typeof millis === 'number' ? millis / 1000 : null;

const OF_TASKS: Metrics<TaskReport> = {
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

const OF_PROCESSES: Metrics<ProcessFigures> = {
  process_up: ['1 if the process answered.', ({ usage }) => Number(usage !== undefined)],
  process_tasks: ['Tasks that it owns.', ({ usage, jobs }) => usage && sum(jobs, ({ tasks }) => tasks.length)],
  process_cpu_seconds_total: ['CPU time, user and system.', ({ usage }) => usage?.cpuSeconds],
  process_resident_bytes: ['Resident memory.', ({ usage }) => usage?.residentBytes],
  process_heap_bytes: ['JavaScript heap in use.', ({ usage }) => usage?.heapBytes],
};

/** In Prometheus's text format. The registry is new each time, so a task that has moved away leaves no series. */
export async function metricsOf(processes: readonly ProcessFigures[]): Promise<{ type: string; body: string }> {
  const registry = new Registry();
  // Prometheus keeps the label `job` for itself.
  const tasks = processes.flatMap(({ jobs }) =>
    jobs.flatMap(({ name, tasks }) =>
      tasks.map((task) => [{ job_name: name, stage: task.stage, subtask: task.subtask }, task] as const),
    ),
  );
  add(registry, OF_TASKS, ['job_name', 'stage', 'subtask'], tasks);
  add(
    registry,
    OF_PROCESSES,
    ['process'],
    processes.map((figures) => [{ process: figures.process }, figures]),
  );
  return { type: registry.contentType, body: await registry.metrics() };
}

function add<Of>(
  registry: Registry,
  metrics: Metrics<Of>,
  labelNames: string[],
  series: readonly (readonly [labels: Record<string, string | number>, of: Of])[],
): void {
  // Two processes may both claim a task while it moves, and it must not count twice.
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
