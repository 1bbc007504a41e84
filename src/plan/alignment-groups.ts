import type { Plan, Step } from './plan.js';
import { makesWatermarks } from './time-paths.js';

/** A source, and the step in its own stage that makes its watermarks. Without such a step the source brings its own. */
export interface AlignedInput {
  readonly source: Step;
  readonly generator: Step | undefined;
}

/** Sources that are to be read in step with each other, by event time. See time/alignment.ts. */
export interface AlignmentGroup {
  readonly inputs: readonly AlignedInput[];
  /** False if no records of different tasks ever meet, so that each task need only keep its own inputs in step. */
  readonly acrossTasks: boolean;
}

/** Finds the sources whose records meet in a window, an interval join or a keyed topic. Each is in one group at most. */
export function alignmentGroupsOf({ stages }: Plan): AlignmentGroup[] {
  let groups: AlignmentGroup[] = [];
  for (const step of stages.flatMap(({ steps }) => steps.filter(holdsRecordsByTime))) {
    for (const found of groupsBefore(step)) {
      const shares = ({ inputs }: AlignmentGroup): boolean =>
        inputs.some(({ source }) => found.inputs.some((input) => input.source === source));
      const joined = [...groups.filter(shares), found];
      const inputs = new Map(joined.flatMap((group) => group.inputs).map((input) => [input.source, input]));
      const acrossTasks = joined.some((group) => group.acrossTasks);
      groups = [...groups.filter((group) => !shares(group)), { inputs: [...inputs.values()], acrossTasks }];
    }
  }
  return groups;
}

function holdsRecordsByTime({ node }: Step): boolean {
  return writesKeyedTopic({ node }) || (Boolean(node.keyed) && node.timestamps === 'needs');
}

/** The windows are then in the job that reads the topic, and it gets the records of all this job's tasks. */
function writesKeyedTopic({ node: { work } }: Pick<Step, 'node'>): boolean {
  return work.role === 'sink' && Boolean(work.sink.keyed);
}

/**
 * Whether a user's function may combine the records of several sources here. One of them may be reference data that the
 * other needs at once, whatever its timestamps, so such sources must not wait for each other.
 */
function mayLookUp(step: Step): boolean {
  return !holdsRecordsByTime(step) && (Boolean(step.node.keyed) || step.inputs.some(({ second }) => second));
}

function groupsBefore(holder: Step): AlignmentGroup[] {
  const [together, alone] = [new Set<AlignedInput>(), new Set<AlignedInput>()];
  let acrossTasks = writesKeyedTopic(holder);
  const visited = new Set<string>();
  const visit = (step: Step, group: Set<AlignedInput>): void => {
    const key = `${group === together} ${step.id}`;
    if (visited.has(key)) return;
    visited.add(key);
    if (step.node.work.role === 'source') return void group.add({ source: step, generator: undefined });
    if (makesWatermarks(step)) {
      // Ingestion time comes from the clock, so no source is ever ahead of another.
      const source = step.node.kind === 'watermarks' ? soleSourceOf(step) : undefined;
      return void (source && group.add({ source, generator: step }));
    }
    for (const { from, crossing, partitioning } of step.inputs) {
      if (partitioning.kind === 'feedback') continue;
      acrossTasks ||= crossing === 'exchange';
      visit(from, mayLookUp(step) ? alone : group);
    }
  };
  visit(holder, together);
  const lists = [[...together], ...Array.from(alone, (input) => [input])];
  return lists.filter((inputs) => inputs.length > 0).map((inputs) => ({ inputs, acrossTasks }));
}

/** The source in the step's own task that all its records come from, if there is one. */
function soleSourceOf(step: Step): Step | undefined {
  if (step.node.work.role === 'source') return step;
  const [link, ...others] = step.inputs;
  return link && others.length === 0 && link.crossing !== 'exchange' ? soleSourceOf(link.from) : undefined;
}
