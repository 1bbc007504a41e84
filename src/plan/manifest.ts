import { ownersOfGroups } from '../keys/key-groups.js';
import type { Link, Plan, Step } from './plan.js';

/**
 * The parts of a plan that the job's stored state depends on. The manifest is stored, and compared with the new plan at
 * each start. It lists only operators that store something, so others can be added or removed.
 */
export interface Manifest {
  readonly stages: readonly StageManifest[];
  readonly exchanges: readonly ExchangeManifest[];
}

export interface StageManifest {
  readonly id: string;
  readonly parallelism: number;
  readonly keyGroups: number;
  /** The partition count of the keyed topic that decides which task owns each key group, if there is such a topic. */
  readonly partitions?: number;
  readonly operators: readonly OperatorManifest[];
}

export interface OperatorManifest {
  readonly id: string;
  readonly stores: string;
  /** The name of the key type, if the operator has keyed state. */
  readonly keyType?: string;
  /**
   * The name of the partitioner that assigns keys to key groups, if the operator has keyed state and that is not
   * Flink's.
   */
  readonly grouping?: string;
  /** The operator's kind, if it has no uid. Its id is then only a number among the operators of that kind. */
  readonly numbered?: string;
  /** True if the state can be dropped without making any result wrong. */
  readonly expendable?: boolean;
}

/** Identifies one input of an operator, in a way that a later plan can match. */
export interface LinkRef {
  /** The id of the receiving operator. */
  readonly to: string;
  /** The index of the input among that operator's inputs. */
  readonly input: number;
  /**
   * The id of the sending operator. It is present only if the id `to` could change when operators are added or removed.
   */
  readonly from?: string;
}

interface ExchangeManifest extends LinkRef {
  readonly id: string;
  /** The id of the receiving stage. */
  readonly stage: string;
  readonly partitioning: string;
  readonly senders: number;
  readonly receivers: number;
}

export function manifestOf(plan: Plan): Manifest {
  return {
    stages: plan.stages.map(({ id, parallelism, owners, steps }) => ({
      id,
      parallelism,
      keyGroups: owners.length,
      partitions: owners.length === 0 ? undefined : steps.find((step) => step.placement)?.placement!.partitions,
      operators: steps.flatMap(operatorOf),
    })),
    exchanges: plan.exchanges.map(({ id, link, to, receiver }) => ({
      id,
      stage: receiver.id,
      ...linkRefOf(to, link),
      partitioning: link.partitioning.kind,
      senders: link.from.parallelism,
      receivers: to.parallelism,
    })),
  };
}

export function linkRefOf(to: Step, link: Link): LinkRef {
  const isStable = to.node.uid !== undefined || (to.node.stores !== undefined && !to.node.expendable);
  return { to: to.id, input: to.inputs.indexOf(link), from: isStable ? undefined : link.from.id };
}

function operatorOf({ id, node, inputs }: Step): OperatorManifest[] {
  const { stores, expendable, keyed, uid, kind } = node;
  if (stores === undefined) return [];
  const type = keyed ? inputs.find((link) => link.key)!.key!.type : undefined;
  const keys = { keyType: type?.name, grouping: type?.regrouped?.by.name };
  // Stored watermarks are valid only for the stream that they were generated from, so the description names its
  // sources.
  const of = expendable ? ` after ${sourcesOf(inputs).join(', ')}` : '';
  return [{ id, stores: stores + of, ...keys, numbered: uid === undefined ? kind : undefined, expendable }];
}

/** The ids of the nearest steps upstream that store something. */
function sourcesOf(inputs: readonly Link[]): string[] {
  const upstream = inputs.filter(({ partitioning }) => partitioning.kind !== 'feedback').map(({ from }) => from);
  return [...new Set(upstream.flatMap((step) => (step.node.stores === undefined ? sourcesOf(step.inputs) : step.id)))];
}

export interface TaskRef {
  readonly stage: StageManifest;
  readonly subtask: number;
}

/** Lists all tasks of the job. A task's position in this list determines its number. */
export function tasksOf({ stages }: Manifest): TaskRef[] {
  return stages.flatMap((stage) => Array.from({ length: stage.parallelism }, (_, subtask) => ({ stage, subtask })));
}

/** The key groups of a task, in ascending order. */
export function keyGroupsOf({ stage, subtask }: TaskRef): number[] {
  const owners = ownersOfGroups(stage.keyGroups, stage.parallelism, stage.partitions);
  return [...owners.keys()].filter((group) => owners[group] === subtask);
}

/**
 * Describes each difference between two manifests in words. The list is empty if the planned tasks can resume directly
 * from the stored checkpoints.
 */
export function differences(stored: Manifest, planned: Manifest): string[] {
  const before = factsOf(stored);
  const now = factsOf(planned);
  return [...new Set([...before.keys(), ...now.keys()])]
    .filter((subject) => before.get(subject) !== now.get(subject))
    .map((subject) => `${subject} was ${before.get(subject) ?? 'absent'} and is now ${now.get(subject) ?? 'absent'}`);
}

function factsOf({ stages, exchanges }: Manifest): Map<string, string | number | undefined> {
  const facts = new Map<string, string | number | undefined>();
  stages.forEach((stage, index) => {
    facts.set(`the first operator of stage ${index + 1}`, stage.id);
    facts.set(`the parallelism of stage ${index + 1}`, stage.parallelism);
    facts.set(`the maxParallelism of stage ${index + 1}`, stage.keyGroups || undefined);
    facts.set(`the number of keyed partitions of stage ${index + 1}`, stage.partitions);
    for (const { id, stores, keyType, grouping } of stage.operators) {
      facts.set(`operator ${id}`, `"${stores}" in stage ${index + 1}`);
      facts.set(`the key type of ${id}`, keyType);
      facts.set(`the partitioner of ${id}`, grouping);
    }
  });
  for (const { id, partitioning, senders } of exchanges) facts.set(`exchange ${id}`, `${partitioning} from ${senders}`);
  return facts;
}
