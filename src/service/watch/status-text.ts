import { count, show } from '../../base/show.js';
import { showAge, showTime } from '../../time/show-time.js';
import type { JobStatus, TaskView } from '../http/job-view.js';
import { table } from '../table.js';

const HEADING = ['TASK', 'STATE', 'OWNER', 'IN/S', 'OUT/S', 'LAG', 'BACKLOG', 'WATERMARK', 'LAST CHECKPOINT'];
const SHOWN_ERRORS = 5;

/** The text that `keyshed status` prints for one job. */
export function statusLines({ name, state, at, workers, totals, tasks, diagnoses, errors }: JobStatus): string[] {
  const situation = { running: `is running on ${count(workers, 'worker')}`, ended: 'has ended', failed: 'has failed' };
  const counts = (
    [
      [totals.lateRecords, 'late record'],
      [totals.skippedRecords, 'skipped record'],
      [totals.deadLetters, 'dead letter'],
      [totals.restarts, 'restart'],
    ] as const
  ).flatMap(([amount, noun]) => (amount > 0 ? count(amount, noun) : []));
  const paragraphs = [
    table(
      HEADING,
      tasks.map((task) => rowOf(task, at)),
    ),
    counts.length > 0 ? [`It has had ${counts.join(', ')}.`] : [],
    ...diagnoses.map(({ summary, reason, remedy }) => [summary, reason, remedy]),
    errors.slice(0, SHOWN_ERRORS).map((error) => `${showAge(at - error.at)} ago: ${error.message}`),
  ].filter((lines) => lines.length > 0);
  return [
    `Job ${show(name)} ${situation[state as keyof typeof situation] ?? `is ${state}`}.`,
    ...paragraphs.flatMap((lines) => ['', ...lines.map((line) => `  ${line}`)]),
  ];
}

function rowOf(task: TaskView, now: number): (string | number)[] {
  const { name, state, owner, inRate, outRate, lag, backlog, watermark, checkpoint } = task;
  const rate = (perSecond: number): number => (perSecond < 10 ? Number(perSecond.toFixed(1)) : Math.round(perSecond));
  return [
    name,
    state,
    owner ?? '-',
    rate(inRate),
    rate(outRate),
    lag ?? '-',
    backlog,
    watermark === null ? '-' : showTime(watermark),
    checkpoint ? `#${checkpoint.number}, ${showAge(now - checkpoint.at)} ago` : '-',
  ];
}
