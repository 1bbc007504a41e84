import type { Log, Position } from '../../contracts/log.js';
import { type InputReport, isActive, stateAt, sum, type TaskReport } from './report.js';

/**
 * Returns a function that sums the offsets between some positions and the ends of their partitions. Each topic's end
 * offsets are fetched once and then reused, so make a new meter for each measurement.
 */
export function lagMeter(log: Log): (positions: readonly Position[]) => Promise<number> {
  const ends = new Map<string, Promise<number[]>>();
  const lagAt = async ({ topic, partition, offset }: Position): Promise<number> => {
    if (!ends.has(topic)) ends.set(topic, log.offsets(topic, 'stable'));
    return Math.max(0, ((await ends.get(topic)!)[partition] ?? 0) - offset);
  };
  return async (positions) => sum(await Promise.all(positions.map(lagAt)), (lag) => lag);
}

/**
 * Measures the lag again for the tasks that are not running, since their input may have grown after their last report.
 */
export function withPresentLag(log: Log, reports: readonly TaskReport[]): Promise<TaskReport[]> {
  const lagOf = lagMeter(log);
  const update = async (input: InputReport): Promise<InputReport> =>
    input.positions.length === 0 ? input : { ...input, lag: await lagOf(input.positions).catch(() => null) };
  return Promise.all(
    reports.map(async (report) =>
      isActive(stateAt(report, Date.now()))
        ? report
        : { ...report, inputs: await Promise.all(report.inputs.map(update)) },
    ),
  );
}
