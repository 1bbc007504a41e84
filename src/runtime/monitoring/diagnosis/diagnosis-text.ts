import { showDuration } from '../../../base/duration.js';
import { count, show } from '../../../base/show.js';
import { showAge, showTime } from '../../../time/show-time.js';
import { conversionAdvice, type WrongUnit } from '../../../time/time-unit.js';
import { type TaskReport, taskName, type TaskState, type Waiting } from '../report.js';
import type { Diagnosis } from './diagnosis.js';

/** What the search for a watermark's origin found, and at which task. `job` is set if that task is in another job. */
export type Finding = {
  readonly task: string;
  readonly job: string | undefined;
  /** True if the search got there through an idle input, which has stopped showing that it is still idle. */
  readonly wasIdle?: boolean;
} & (
  | {
      readonly cause: 'not-running';
      readonly state: TaskState | 'stale' | 'unknown';
      readonly report?: TaskReport;
      readonly isSubject?: boolean;
    }
  | {
      readonly cause: 'flowing';
      readonly what: string;
      /** Set if the watermark moves although no records come. */
      readonly quietFor?: number;
    }
  | { readonly cause: 'timestamps' | 'paused'; readonly what: string }
  | { readonly cause: 'time-unit'; readonly unit: WrongUnit }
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
  return [`${where}${stalled ? ', although records arrive' : ''}.`, ...(waiting ? dueSentences(waiting) : [])].join(
    ' ',
  );
}

function dueSentences({ operator, until, effects = [], firing }: Waiting): string[] {
  if (until === null) return [];
  const when = (time: number): string => `when it reaches ${showTime(time)}`;
  const sentences = firing
    ? [`${firing.isNext ? 'The next window or timer' : 'A window'} of ${operator} fires ${when(firing.at)}.`]
    : [];
  if (effects.includes('expire')) sentences.push(`The oldest records that ${operator} keeps expire ${when(until)}.`);
  else if (effects.includes('trigger')) {
    const due = effects.includes('close') ? 'window' : 'timer';
    const verb = effects.includes('close') ? 'closes' : 'is due';
    sentences.push(
      `The next ${due} of ${operator} ${verb} ${when(until)}. The trigger decides whether the window fires.`,
    );
  } else if (effects.includes('close') && !effects.includes('fire'))
    sentences.push(`A window of ${operator} that has already fired closes ${when(until)}, without a new result.`);
  return sentences.length > 0 ? sentences : [`The next timer of ${operator} is due ${when(until)}.`];
}

export function explain(finding: Finding): Pick<Diagnosis, 'reason' | 'remedy'> {
  const [reason, remedy] = sentencesOf(finding);
  const idle = ' An idle input is left out only while its task runs, and so can show that it still has no records.';
  return { reason: finding.wasIdle ? reason + idle : reason, remedy };
}

function sentencesOf(finding: Finding): [reason: string, remedy: string] {
  if (finding.cause === 'not-running') return notRunning(finding);
  const { task, job } = finding;
  const inJob = job === undefined ? '' : ` in job ${show(job)}`;
  if (finding.cause === 'time-unit') {
    return [
      `The timestamps look like ${finding.unit.name} since 1970, but they must be milliseconds.`,
      conversionAdvice(finding.unit, `withTimestampAssigner${inJob}`),
    ];
  }
  const { what } = finding;
  const origin = `${what}, which ${task} reads`;
  switch (finding.cause) {
    case 'paused':
      return [
        `It follows ${origin}. Reading that is paused, because it is ahead of other inputs${inJob} in event time.`,
        'Nothing is wrong with this input. It is read again when the others have caught up.',
      ];
    case 'flowing':
      if (finding.quietFor !== undefined) {
        return [
          `It follows ${origin}. That has had no record for ${showAge(finding.quietFor)}, but the watermark moves on with the clock.`,
          'Nothing is wrong. Windows fire without new records.',
        ];
      }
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
