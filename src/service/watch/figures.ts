import { sumCounters } from '../../base/counters.js';
import { isActive, lagOf, stateAt, sum, type TaskReport } from '../../runtime/monitoring/report.js';
import type { Figures } from '../http/job-view.js';

/** The reports of the tasks that are active at `now`. Only their rates are current. */
export function running(reports: readonly TaskReport[], now: number): TaskReport[] {
  return reports.filter((report) => isActive(stateAt(report, now)));
}

/** Adds up tasks' reports. With `wholeJob`, records that only cross an exchange count as neither input nor output. */
export function figuresOf(reports: readonly TaskReport[], now: number, wholeJob = false): Figures {
  const live = running(reports, now);
  const flowOf = (of: readonly TaskReport[], side: 'inputs' | 'outputs', figure: 'total' | 'rate'): number =>
    sum(
      of.flatMap((report) => [...report[side]]),
      (end) => (!wholeJob || end.kind === 'source' || end.kind === 'sink' ? end[figure] : 0),
    );
  const inputs = reports.flatMap((report) => report.inputs);
  const checkpoints = reports.flatMap(({ checkpoint }) => checkpoint ?? []);
  return {
    recordsIn: flowOf(reports, 'inputs', 'total'),
    recordsOut: flowOf(reports, 'outputs', 'total'),
    inRate: flowOf(live, 'inputs', 'rate'),
    outRate: flowOf(live, 'outputs', 'rate'),
    lag: lagOf(inputs),
    backlog: sum(inputs, ({ kind, lag }) => (kind === 'source' ? 0 : (lag ?? 0))),
    watermark: watermarkOf(reports),
    ...sumCounters(reports),
    backpressure: Math.min(1, Math.max(0, ...live.map(({ blocked }) => blocked.rate / 1000))),
    cacheHits: sum(reports, ({ cache }) => cache.hits),
    cacheMisses: sum(reports, ({ cache }) => cache.misses),
    restarts: sum(reports, ({ restarts }) => restarts),
    checkpoint: checkpoints.sort((a, b) => b.at - a.at)[0] ?? null,
  };
}

/** The lowest of the tasks' watermarks. As for their receivers, idle senders count only if there is no other task. */
function watermarkOf(reports: readonly TaskReport[]): number | null {
  // A task that still waits for its first watermark is behind all others, so there is no lowest watermark yet.
  if (reports.some(({ time }) => time.waiting && time.hold?.watermark === null)) return null;
  const isIdleSender = ({ time, outputs }: TaskReport): boolean =>
    Boolean(time.hold?.idle) && !time.waiting && outputs.some(({ kind }) => kind === 'exchange');
  const timesOf = (tasks: readonly TaskReport[]): number[] => tasks.flatMap(({ time }) => time.hold?.watermark ?? []);
  const [counting, all] = [timesOf(reports.filter((report) => !isIdleSender(report))), timesOf(reports)];
  if (counting.length > 0) return Math.min(...counting);
  return all.length > 0 ? Math.max(...all) : null;
}
