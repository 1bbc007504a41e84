import { KeyshedError } from '../base/errors.js';
import { show } from '../base/show.js';
import type { Manifest, OperatorManifest, StageManifest } from './manifest.js';
import type { Plan, Step } from './plan.js';

type Placed = OperatorManifest & { readonly stage: StageManifest };

export const ALLOW_FLAG = '--allow-non-restored-state';

const BY_KEY_GROUP = "Flink's key groups";
const REPARTITIONED =
  'When partitions are added to a topic, its keys move to other partitions and away from their state. ' +
  'Read a topic that has the old number, or reset the job and use keyBy.';

/**
 * The ids of the stored operators whose state the planned ones take over. State that would be left with no owner is
 * refused unless `allowDropping`, and so is state that could reach the wrong owner.
 */
export function heirsOf(job: string, stored: Manifest, planned: Manifest, allowDropping: boolean): Set<string> {
  const [before, now] = [stored, planned].map(({ stages }) =>
    stages.flatMap((stage) => stage.operators.map((operator): Placed => ({ ...operator, stage }))),
  ) as [Placed[], Placed[]];
  const kept = new Set<string>();
  const orphans: string[] = [];
  let repartitioned = false;
  for (const old of before) {
    const heir = now.find(({ id }) => id === old.id);
    const problem = heir ? whyUnfit(old, heir) : `operator ${old.id} ("${old.stores}") is gone`;
    if (!problem) kept.add(old.id);
    else if (!old.expendable) orphans.push(problem);
    repartitioned ||= isRepartitioned(old, heir);
  }
  const refuse = (problems: string[], remedy: string): KeyshedError =>
    new KeyshedError(
      'PLAN_MISMATCH',
      `Job ${show(job)} does not fit its stored state: ${problems.slice(0, 6).join('; ')}. Nothing was written. ${remedy}`,
    );

  const unsure = now.filter((heir) => kept.has(heir.id) && !heir.expendable && isRenumbered(heir, before, now));
  if (unsure.length > 0) {
    throw refuse(
      unsure.map(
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
        : `Undo the change, give the operator its old id as uid, or pass ${ALLOW_FLAG} to drop that state.`,
    );
  }
  return kept;
}

/** Refuses to deal records out to the tasks of `step` with no regard to their keys, if a later step relies on those. */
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

function whyUnfit(old: Placed, heir: Placed): string | undefined {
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

function isRepartitioned({ keyType, stage }: Placed, heir: Placed | undefined): boolean {
  const [was, is] = [stage.partitions, heir?.stage.partitions];
  return keyType !== undefined && was !== undefined && is !== undefined && was !== is;
}

function isRenumbered({ numbered }: Placed, before: readonly Placed[], now: readonly Placed[]): boolean {
  const pinned = (id: string): boolean => now.some((operator) => operator.id === id && operator.numbered === undefined);
  const old = before.filter((operator) => operator.numbered === numbered && !pinned(operator.id));
  return numbered !== undefined && old.length !== now.filter((operator) => operator.numbered === numbered).length;
}
