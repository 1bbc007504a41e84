import { KeyshedError } from '../../base/errors.js';
import { show } from '../../base/show.js';
import { groupOfHash } from '../../keys/key-groups.js';
import { type AnyKeyType, keyTypeNamed, regroup } from '../../keys/key-type.js';
import { hashedByProducer } from '../../keys/layout.js';
import { KEY_SERIALIZERS, type KeySerializer, type Partitioner, PARTITIONERS } from '../../keys/partitioners.js';
import { keyGroupsOf, type Manifest, type OperatorManifest, type StageManifest, tasksOf } from '../../plan/manifest.js';
import { operatorPrefix } from '../../state/key-fields.js';
import { deserialize } from '../../values/serialization.js';
import type { TaskSnapshot } from '../checkpoints/journal-format.js';
import type { Generation } from '../context/generation.js';
import type { JobAccess } from '../context/job-context.js';
import { GenerationStorage } from '../generations/storage.js';
import { finite, taskName } from '../monitoring/report.js';
import { TimerEffects } from '../monitoring/timer-effects.js';
import { committedEntry } from './committed-entry.js';
import type { KeyState } from './key-state.js';
import { keysMeantBy } from './key-text.js';
import { readable } from './readable-entry.js';

export interface StateQuery {
  /** The key as a user types it: a string as it is, and any other key as JSON. */
  readonly key: string;
  /** The id of the operator to look in. By default, all operators with keyed state. */
  readonly operator?: string;
  /** The largest number of items to return from a list or a map. */
  readonly limit: number;
}

type Keyed = OperatorManifest & { readonly keyType: string; readonly stage: StageManifest };

export function keyedOperators({ stages }: Manifest): Keyed[] {
  return stages.flatMap((stage) =>
    stage.operators.flatMap(({ keyType, ...operator }) => (keyType ? [{ ...operator, keyType, stage }] : [])),
  );
}

/**
 * Returns the state that the job has committed for a key, in each operator whose key type fits the key. It works with
 * or without running workers, and does not disturb them.
 */
export async function lookUpState(job: JobAccess, generation: Generation, query: StateQuery): Promise<KeyState[]> {
  const operators = chosenOperators(job.jobName, generation.manifest, query.operator);
  const byOperator = await Promise.all(
    operators.map(async (operator) => {
      const type = keyTypeOf(operator);
      const states = await Promise.all(
        keysMeantBy(query.key, type).map((key) => stateOf(job, generation, { operator, type, key }, query.limit)),
      );
      const found = states.filter(({ items, timers }) => items.length + timers.length > 0);
      return found.length > 0 ? found : states.slice(0, 1);
    }),
  );
  if (byOperator.flat().length > 0) return byOperator.flat();
  throw new KeyshedError(
    'INVALID_KEY',
    `The key ${show(query.key)} does not fit ${operators.map(({ id, keyType }) => `${keyType}, the key type of ${id}`).join(', nor ')}. ` +
      'Write a tuple as JSON, such as ["a",1].',
  );
}

function chosenOperators(jobName: string, manifest: Manifest, wanted: string | undefined): Keyed[] {
  const all = keyedOperators(manifest);
  const chosen = all.filter(({ id }) => wanted === undefined || id === wanted);
  if (chosen.length > 0) return chosen;
  throw new KeyshedError(
    'INVALID_ARGUMENT',
    all.length === 0
      ? `Job ${show(jobName)} has no keyed state.`
      : `Job ${show(jobName)} has no operator ${show(wanted)} with keyed state. It has ${all.map(({ id }) => id).join(', ')}.`,
  );
}

/**
 * The operator's key type, with the hash function that decides its key groups. That is Flink's hash, unless the
 * operator reads a topic that an ordinary Kafka producer partitioned.
 */
function keyTypeOf({ id, keyType, grouping, stage }: Keyed): AnyKeyType {
  const type = keyTypeNamed(keyType);
  if (type && grouping === undefined) return type;
  const topic = { topic: '', partitions: stage.partitions ?? stage.parallelism };
  for (const partitioner of Object.keys(PARTITIONERS) as Partitioner[]) {
    for (const serializer of Object.keys(KEY_SERIALIZERS) as KeySerializer[]) {
      const candidate = hashedByProducer(topic, partitioner, serializer).grouping!;
      if (type && candidate.name === grouping) return regroup(type, candidate);
    }
  }
  throw new KeyshedError(
    'UNKNOWN_FORMAT',
    `This Keyshed does not know the keys of operator ${id} (${keyType}, placed by ${grouping ?? 'key group'}). Use a newer one.`,
  );
}

async function stateOf(
  job: JobAccess,
  generation: Generation,
  { operator: { id, stores, stage }, type, key }: { operator: Keyed; type: AnyKeyType; key: unknown },
  limit: number,
): Promise<KeyState> {
  const keyGroup = groupOfHash(type.hash(key), stage.keyGroups);
  const tasks = tasksOf(generation.manifest);
  const task = tasks.findIndex((ref) => ref.stage === stage && keyGroupsOf(ref).includes(keyGroup));
  const home = new GenerationStorage(job, generation).home(task, 'query');
  const { entry, checkpoint } = await committedEntry(home, keyGroup, operatorPrefix(id) + type.text(key));
  const snapshot = checkpoint && (deserialize(checkpoint.snapshot, `Checkpoint ${checkpoint.number}`) as TaskSnapshot);
  return {
    operator: id,
    stores,
    key: type.text(key),
    keyGroup,
    task: taskName({ stage: stage.id, subtask: tasks[task]!.subtask }),
    checkpoint: checkpoint?.number ?? 0,
    watermark: finite(snapshot?.watermarks.get(id)),
    ...(entry ? readable(entry, new TimerEffects(stores), limit, Date.now()) : { items: [], timers: [] }),
  };
}
