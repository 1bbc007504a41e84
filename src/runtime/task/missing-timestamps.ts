import { KeyshedError } from '../../base/errors.js';
import type { TaskContext } from '../../contracts/context.js';
import type { SourceReader } from '../../contracts/source.js';
import { warnOnce } from '../../operators/warn-once.js';
import type { Plan, Step } from '../../plan/plan.js';

const REMEDY =
  'Give such records one in the watermark strategy, for example with ' +
  'withTimestampAssigner((record, timestamp) => timestamp ?? record.time)';

/**
 * Returns what the sender of an exchange calls for a record that has no timestamp, or undefined if no step from
 * `receiver` on needs one. Only the sender can say where in the input the record is. And once the record is in the
 * exchange, a corrected watermark strategy comes too late for it.
 *
 * The returned function throws if the record is certain to fail. If it may be filtered out or skipped, it only warns.
 */
export function missingTimestampCheck(
  task: TaskContext,
  plan: Plan,
  receiver: Step,
  source: SourceReader<unknown>,
): (() => void) | undefined {
  const stops = ({ node }: Step): boolean => (node.badRecords?.onBadRecord ?? 'stop') === 'stop';
  const passesAll = (step: Step): boolean => stops(step) && ['map', 'watermarks'].includes(step.node.kind);
  const failing = needingTimestamps(plan, receiver, passesAll).find(stops);
  if (failing) {
    return () => {
      throw new KeyshedError(
        'INVALID_TIMESTAMP',
        `The record has no timestamp, and event time needs one in ${failing.label}. ${REMEDY}, or call ` +
          `onBadRecord('skip') on ${failing.label}.`,
      );
    };
  }
  // Other sources often give no timestamps by design, such as one of rules that is connected to the main stream.
  const [needing] = source.positions ? needingTimestamps(plan, receiver, () => true) : [];
  if (!needing) return undefined;
  let warned = false;
  return () => {
    if (warned) return;
    warned = true;
    warnOnce(
      task,
      `missing timestamps for ${needing.id}`,
      `${source.where()}: the record has no timestamp, so it is a bad record if it reaches ${needing.label}. ${REMEDY}.`,
    );
  };
}

/** The windows and joins in event time that a record reaches from `first`, through steps for which `passes` is true. */
function needingTimestamps({ stages }: Plan, first: Step, passes: (step: Step) => boolean): Step[] {
  const steps = stages.flatMap((stage) => stage.steps);
  const needs = ({ node }: Step): boolean => Boolean(node.keyed) && node.timestamps === 'needs';
  const reached = new Set([first]);
  for (const step of reached) {
    if (needs(step) || step.node.timestamps === 'assigns' || !passes(step)) continue;
    for (const next of steps) if (next.inputs.some(({ from }) => from === step)) reached.add(next);
  }
  return [...reached].filter(needs);
}
