import { showDuration } from '../../../base/duration.js';
import { count, show } from '../../../base/show.js';
import { showAge, showTime } from '../../../time/show-time.js';
import { type TaskReport, taskName, type TaskState } from '../report.js';
import type { Diagnosis } from './diagnosis.js';

/** What the search for a watermark's origin found, and at which task. `job` is set if that task is in another job. */
export type Finding = { readonly task: string; readonly job: string | undefined } & (
  | {
      readonly cause: 'not-running';
      readonly state: TaskState | 'stale' | 'unknown';
      readonly report?: TaskReport;
      readonly isSubject?: boolean;
    }
  | { readonly cause: 'flowing' | 'timestamps'; readonly what: string }
  | { readonly cause: 'no-watermarks'; readonly what: string }
  | { readonly cause: 'writer'; readonly what: string }
  | { readonly cause: 'no-input'; readonly what: string; readonly quietFor: number | undefined }
  | {
      readonly cause: 'quiet';
      readonly what: string;
      readonly quietFor: number;
      readonly idleAfter: number | undefined;
      /** True if the source generates its own watermarks, and not through a watermark strategy. */
      readonly ownSource: boolean;
      /** True if the job gets no records from its other inputs either. */
      readonly allQuiet: boolean;
    }
  | {
      readonly cause: 'lagging';
      readonly what: string;
      readonly lag: number | null;
      readonly unit: string;
      readonly backpressured: boolean;
    }
);

export function summarize(report: TaskReport, stalled: boolean, now: number): string {
  const { hold, waiting, movedAt } = report.time;
  const task = `task ${taskName(report)}`;
  const watermark = hold?.watermark ?? null;
  const age = showAge(now - movedAt);
  const where =
    watermark === null
      ? `${capital(task)} has had no watermark ${stalled ? `for ${age}` : 'yet'}`
      : `The watermark of ${task} ${stalled ? `has stood for ${age}` : 'is'} at ${showTime(watermark)}`;
  const due =
    typeof waiting?.until === 'number'
      ? ` The next window or timer of ${waiting.operator} fires when it reaches ${showTime(waiting.until)}.`
      : '';
  return `${where}${stalled ? ', although records arrive' : ''}.${due}`;
}

export function explain(finding: Finding): Pick<Diagnosis, 'reason' | 'remedy'> {
  const [reason, remedy] = sentencesOf(finding);
  return { reason, remedy };
}

function sentencesOf(finding: Finding): [reason: string, remedy: string] {
  if (finding.cause === 'not-running') return notRunning(finding);
  const { what, task, job } = finding;
  const origin = `${what}, which ${task} reads`;
  const inJob = job === undefined ? '' : ` in job ${show(job)}`;
  switch (finding.cause) {
    case 'flowing':
      return [`It follows ${what === task ? task : origin}.`, 'Nothing is wrong. It moves as newer records come.'];
    case 'lagging': {
      const amount = finding.lag ? ` That task has about ${count(finding.lag, finding.unit)} to go.` : '';
      return [
        `It waits for ${origin} and has not yet read to its end.${amount}`,
        finding.backpressured
          ? 'It is just lagging, because what follows it cannot take more. Give the slowest stage more tasks or workers.'
          : 'It is just lagging, and the watermark moves as it catches up. If the lag grows, add tasks or workers.',
      ];
    }
    case 'quiet': {
      const { quietFor, idleAfter, ownSource, allQuiet } = finding;
      const goOn = ownSource
        ? `Have the source${inJob} mark itself idle while it has no records.`
        : `Add withIdleness('1m') to the watermark strategy${inJob}, so that time goes on without a quiet input, or write records to it.`;
      return [
        `It waits for ${origin}. That has had no record for ${showAge(quietFor)}.` +
          (allQuiet ? ' The other inputs are quiet too, and event time never passes the newest record.' : ''),
        idleAfter === undefined
          ? goOn
          : `It counts as idle after ${showDuration(idleAfter)}, and time then goes on without it. For less delay, shorten withIdleness${inJob}.`,
      ];
    }
    case 'no-input':
      return [
        finding.quietFor === undefined
          ? `All that ${task} gets from ${what} is idle.`
          : `It follows ${origin}. That has had no record for ${showAge(finding.quietFor)}.`,
        'Event time moves only with records. Write newer ones, or fire all windows for good with keyshed stop --drain.',
      ];
    case 'timestamps':
      return [
        `It follows ${origin}. Records come from there, but their timestamps do not move it.`,
        `Check that the timestamp assigner${inJob} gives rising milliseconds, and that no record was far in the future.`,
      ];
    case 'no-watermarks':
      return [
        `It waits for ${origin}. That source has given no watermark.`,
        `Give fromSource${inJob} a watermark strategy, or call assignTimestampsAndWatermarks.`,
      ];
    case 'writer':
      return [
        `It waits for ${what}. This Redis has no report from that writer.`,
        `Start the writer, job ${show(job)}, if it does not run. If it does, its own status says what holds it back.`,
      ];
  }
}

function notRunning({ task, job, state, report, isSubject }: Finding & { cause: 'not-running' }): [string, string] {
  const start = job === undefined ? 'Start a worker for the job.' : `Start the writer, job ${show(job)}.`;
  const waits = isSubject ? 'The task' : `It waits for ${task}, which`;
  if (state === 'restoring') return [`${waits} is being restored.`, 'It goes on by itself.'];
  if (state === 'restarting') return [`${waits} restarts after a failure.`, 'Its recent errors say why.'];
  if (state === 'failed') return [`${waits} has failed.`, `Mend what its last error names. ${start}`];
  if (state === 'stale') return [`${waits} has not been heard of since ${showTime(report!.at)}.`, start];
  return [`${waits} ${state === 'unknown' ? 'has not started' : 'is stopped'}.`, start];
}

function capital(text: string): string {
  return text[0]!.toUpperCase() + text.slice(1);
}
