import { KeyshedError } from '../base/errors.js';
import { show } from '../base/show.js';
import type { Plan, Step } from './plan.js';

/** The parts of a plan that its stored state depends on. Operators that store nothing may come and go. */
export interface Manifest {
  readonly stages: readonly {
    readonly id: string;
    readonly parallelism: number;
    readonly keyGroups: number;
    /** Of the keyed topic that decides which task owns a key group, if one does. */
    readonly partitions?: number;
    readonly operators: readonly { readonly id: string; readonly stores: string; readonly keyType?: string }[];
  }[];
  readonly exchanges: readonly { readonly id: string; readonly partitioning: string; readonly senders: number }[];
}

export function manifestOf(plan: Plan): Manifest {
  return {
    stages: plan.stages.map(({ id, parallelism, owners, steps }) => ({
      id,
      parallelism,
      keyGroups: owners.length,
      partitions: owners.length === 0 ? undefined : steps.find((step) => step.placement)?.placement!.partitions,
      operators: steps.flatMap((step) =>
        step.node.stores === undefined ? [] : { id: step.id, stores: step.node.stores, keyType: keyTypeOf(step) },
      ),
    })),
    exchanges: plan.exchanges.map(({ id, link }) => ({
      id,
      partitioning: link.partitioning.kind,
      senders: link.from.parallelism,
    })),
  };
}

function keyTypeOf(step: Step): string | undefined {
  return step.inputs.find((link) => link.key)?.key!.type.name;
}

/** Refuses a plan that does not fit the state which an earlier run of the job stored. */
export function checkFits(job: string, stored: Manifest, planned: Manifest): void {
  const before = factsOf(stored);
  const now = factsOf(planned);
  const differences = [...new Set([...before.keys(), ...now.keys()])]
    .filter((subject) => before.get(subject) !== now.get(subject))
    .map((subject) => `${subject} was ${before.get(subject) ?? 'absent'} and is now ${now.get(subject) ?? 'absent'}`);
  if (differences.length === 0) return;
  throw new KeyshedError(
    'PLAN_MISMATCH',
    `Job ${show(job)} does not fit its stored state: ${differences.slice(0, 6).join('; ')}. Nothing was written. ` +
      'Undo the change, or run the job under a new name to start from nothing.',
  );
}

function factsOf({ stages, exchanges }: Manifest): Map<string, string | number | undefined> {
  const facts = new Map<string, string | number | undefined>();
  stages.forEach((stage, index) => {
    facts.set(`the first operator of stage ${index + 1}`, stage.id);
    facts.set(`the parallelism of stage ${index + 1}`, stage.parallelism);
    facts.set(`the maxParallelism of stage ${index + 1}`, stage.keyGroups || undefined);
    facts.set(`the number of keyed partitions of stage ${index + 1}`, stage.partitions);
    for (const { id, stores, keyType } of stage.operators) {
      facts.set(`operator ${id}`, `"${stores}" in stage ${index + 1}`);
      facts.set(`the key type of ${id}`, keyType);
    }
  });
  for (const { id, partitioning, senders } of exchanges) facts.set(`exchange ${id}`, `${partitioning} from ${senders}`);
  return facts;
}
