import { sumCounters } from '../../base/counters.js';
import { KeyshedError } from '../../base/errors.js';
import type { PreparedSource, Redistribute } from '../../contracts/source.js';
import type { GraphNode } from '../../plan/graph.js';
import { tasksOf } from '../../plan/manifest.js';
import type { Plan, Step } from '../../plan/plan.js';
import { checkMovable } from '../../plan/succession.js';
import type { InputSnapshot, TaskSnapshot } from '../checkpoints/journal-format.js';
import type { ImageHeader } from './image.js';

/**
 * Builds the first snapshot of each task of `plan`, in task order, from the snapshots in an image. `kept` has the ids
 * of the operators that take over their old state.
 */
export function inheritedSnapshots(
  { manifest, snapshots }: ImageHeader,
  kept: ReadonlySet<string>,
  plan: Plan,
  sources: ReadonlyMap<GraphNode, PreparedSource<unknown>>,
): TaskSnapshot[] {
  const oldTasks = tasksOf(manifest);
  const next = plan.stages.flatMap(({ steps, parallelism }) =>
    Array.from({ length: parallelism }, (_, subtask) => {
      const snapshot: TaskSnapshot = {
        inputs: new Map(),
        operators: new Map(),
        watermarks: new Map(),
        held: new Map(),
        counters: sumCounters([]),
        ended: false,
      };
      for (const step of steps.filter(({ id }) => kept.has(id))) {
        const old = snapshots.filter((_old, task) => oldTasks[task]!.stage.operators.some(({ id }) => id === step.id));
        if (old.some(Boolean)) inherit(snapshot, plan, step, subtask, old, sources.get(step.node));
      }
      return snapshot;
    }),
  );
  Object.assign(next[0]!.counters, sumCounters(snapshots.map((snapshot) => snapshot?.counters)));
  return next;
}

/**
 * Adds to `into` what one subtask of `step` inherits. `old` has the snapshots of the tasks that ran the step before.
 */
function inherit(
  into: TaskSnapshot,
  plan: Plan,
  step: Step,
  subtask: number,
  old: readonly (TaskSnapshot | undefined)[],
  source: PreparedSource<unknown> | undefined,
): void {
  const { id, node, parallelism } = step;
  const rescaled = old.length !== parallelism;
  const share = (states: unknown[], redistribute: Redistribute | undefined): unknown => {
    if (!rescaled || states.every((state) => state === undefined)) return states[subtask];
    if (redistribute && !(source && states.includes(undefined)))
      return redistribute(states, subtask, parallelism, () => checkMovable(plan, step));
    throw new KeyshedError(
      'PLAN_MISMATCH',
      redistribute
        ? `Some tasks of ${step.label} have never run. Start the job once with parallelism ${old.length} before changing it.`
        : `The position of ${step.label} cannot be divided among other tasks. Give it setParallelism(${old.length}).`,
    );
  };
  /** The old values that concern this subtask: those of the same subtask, or all of them if the parallelism changed. */
  const relevant = <T>(all: readonly T[]): T[] => (rescaled ? [...all] : [all[subtask]!]);

  if (source) {
    const inputs = old.map((snapshot) => snapshot?.inputs.get(id) as InputSnapshot | undefined);
    const reader = share(
      inputs.map((input) => input?.[0]),
      source.redistribute,
    );
    const watermark = Math.min(...relevant(inputs).map((input) => input?.[1] ?? -Infinity));
    if (reader !== undefined) into.inputs.set(id, [reader, watermark, relevant(inputs).every((input) => input?.[2])]);
    return;
  }
  const state = node.startsOver
    ? undefined
    : share(
        old.map((snapshot) => snapshot?.operators.get(id)),
        node.redistribute,
      );
  if (state !== undefined) into.operators.set(id, state);
  if (!node.keyed) return;
  // Take the lowest watermark of all old tasks, because key groups may move even at the same parallelism, and a higher
  // watermark would drop records that are on time. If an old task was in the middle of firing timers, the watermark is
  // also put at the gate, so that the timers up to it still fire.
  const watermark = Math.min(...old.map((snapshot) => snapshot?.watermarks.get(id) ?? -Infinity));
  into.watermarks.set(id, watermark);
  if (old.some((snapshot) => snapshot?.held.has(id))) into.held.set(id, [[watermark]]);
}
