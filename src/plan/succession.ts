// Decides which stored state a changed job may take over. The operator in the new plan that takes over the state of an
// old operator is called its heir.

import { KeyshedError } from '../base/errors.js';
import { show } from '../base/show.js';
import type { Manifest, OperatorManifest, StageManifest } from './manifest.js';
import type { Plan, Step } from './plan.js';

type StagedOperator = OperatorManifest & { readonly stage: StageManifest };

export const ALLOW_FLAG = '--allow-non-restored-state';

const BY_KEY_GROUP = "Flink's key groups";
const REPARTITIONED =
  'When partitions are added to a topic, its keys move to other partitions and away from their state. ' +
  'Read a topic that has the old number, or reset the job and use keyBy.';

/**
 * Returns the ids of the stored operators whose state the new plan takes over. Throws PLAN_MISMATCH if state would be
 * left without an heir, unless `allowDropping` is set. It always throws if state might go to the wrong operator.
 */
export function heirsOf(job: string, stored: Manifest, planned: Manifest, allowDropping: boolean): Set<string> {
  const [before, now] = [stored, planned].map(({ stages }) =>
    stages.flatMap((stage) => stage.operators.map((operator): StagedOperator => ({ ...operator, stage }))),
  ) as [StagedOperator[], StagedOperator[]];
  const kept = new Set<string>();
  const orphans: string[] = [];
  let repartitioned = false;
  let anyGone = false;
  for (const old of before) {
    const heir = now.find(({ id }) => id === old.id);
    const problem = heir ? whyUnfit(old, heir) : `operator ${old.id} ("${old.stores}") is gone`;
    if (!problem) kept.add(old.id);
    else if (!old.expendable) orphans.push(problem);
    anyGone ||= !heir && !old.expendable;
    repartitioned ||= isRepartitioned(old, heir);
  }
  const refuse = (problems: string[], remedy: string): KeyshedError =>
    new KeyshedError(
      'PLAN_MISMATCH',
      `Job ${show(job)} does not fit its stored state: ${problems.slice(0, 6).join('; ')}. Nothing was written. ${remedy}`,
    );

  const ambiguous = now.filter((heir) => kept.has(heir.id) && !heir.expendable && isRenumbered(heir, before, now));
  if (ambiguous.length > 0) {
    throw refuse(
      ambiguous.map(
        ({ id, numbered }) => `the number of ${numbered} operators has changed, so ${id} may now be another one`,
      ),
      'Give each new operator a uid of its own, or give those that stay their old ids as uids.',
    );
  }
  if (orphans.length > 0 && !allowDropping) {
    throw refuse(
      orphans,
      repartitioned
        ? REPARTITIONED
        : `Undo the change, ${anyGone ? 'give the operator its old id as uid, ' : ''}or pass ${ALLOW_FLAG} to drop that state.`,
    );
  }
  return kept;
}

/**
 * Throws if records that wait at `step` cannot be moved to other tasks without regard to their keys. That is the case
 * if they flow on to `reinterpretAsKeyedStream` without being repartitioned.
 */
export function checkMovable(plan: Plan, step: Step): void {
  const steps = plan.stages.flatMap((stage) => stage.steps);
  const staysInTask = (from: Step, to: Step): boolean =>
    to.inputs.some((link) => link.from === from && link.partitioning.kind === 'forward');
  const isPlaced = (from: Step): boolean =>
    from.node.kind === 'reinterpret' || steps.some((to) => staysInTask(from, to) && isPlaced(to));
  if (!isPlaced(step)) return;
  throw new KeyshedError(
    'PLAN_MISMATCH',
    `Records are waiting at ${step.label}, before reinterpretAsKeyedStream, and their keys are not known there. ` +
      'Let the job catch up at its old parallelism before changing it.',
  );
}

/** Says why `heir` cannot take over the state of `old`, or returns undefined if it can. */
function whyUnfit(old: StagedOperator, heir: StagedOperator): string | undefined {
  const changed = (subject: string, was: unknown, is: unknown): string | undefined =>
    was === is ? undefined : `${subject} ${old.id} was ${String(was)} and is now ${String(is)}`;
  return (
    changed('operator', `"${old.stores}"`, `"${heir.stores}"`) ??
    changed('the key type of', old.keyType ?? 'absent', heir.keyType ?? 'absent') ??
    changed('the partitioner of', old.grouping ?? BY_KEY_GROUP, heir.grouping ?? BY_KEY_GROUP) ??
    (isRepartitioned(old, heir)
      ? changed('the number of keyed partitions of', old.stage.partitions, heir.stage.partitions)
      : undefined) ??
    (old.keyType && changed('the maxParallelism of', old.stage.keyGroups, heir.stage.keyGroups))
  );
}

function isRepartitioned({ keyType, stage }: StagedOperator, heir: StagedOperator | undefined): boolean {
  const [was, is] = [stage.partitions, heir?.stage.partitions];
  return keyType !== undefined && was !== undefined && is !== undefined && was !== is;
}

/**
 * Whether the operator has no uid and the number of such operators of its kind has changed, so that its id may now mean
 * a different operator. Old ids that the new plan uses as uids are not counted.
 */
function isRenumbered(
  { numbered }: StagedOperator,
  before: readonly StagedOperator[],
  now: readonly StagedOperator[],
): boolean {
  const pinned = (id: string): boolean => now.some((operator) => operator.id === id && operator.numbered === undefined);
  const old = before.filter((operator) => operator.numbered === numbered && !pinned(operator.id));
  return numbered !== undefined && old.length !== now.filter((operator) => operator.numbered === numbered).length;
}
