import { KeyshedError } from '../../base/errors.js';
import { partField, readEntry, readHead } from '../../state/entry-format.js';
import { KeyEntry } from '../../state/key-entry.js';
import type { GroupChange } from '../../state/store.js';
import { itemsOf } from '../../values/bytes/byte-list.js';
import { Values } from '../../values/values.js';
import { type CheckpointHome, storedCheckpoint } from '../checkpoints/checkpoints.js';
import type { Checkpoint } from '../checkpoints/journal-format.js';

/*
 * Reads one key's entry as of its task's last commit. It writes nothing, so it fences no task and repairs nothing.
 *
 * Redis holds only committed state, but may lack some of it. The write to Redis comes after the commit, a worker may
 * have died between the two, and a Redis failover may have lost more. So the later changes in the journal are applied,
 * in memory, on top of what Redis has.
 */

/** The fields of one entry, at one version of its key group. */
interface Fields {
  version: number;
  readonly values: Map<string, Buffer>;
}

interface CommittedEntry {
  /** Undefined if the key has no state. */
  readonly entry: KeyEntry | undefined;
  /** Undefined if the task has never committed. */
  readonly checkpoint: Checkpoint | undefined;
}

export function committedEntry(home: CheckpointHome, group: number, field: string): Promise<CommittedEntry> {
  const { journal } = home;
  const versionIn = ({ versions }: Checkpoint): number => versions[home.keyGroups.indexOf(group)] ?? 0;
  // The order of these reads matters. Everything trimmed before `earliest` has been written to Redis by the time Redis
  // is read. The fields are read after the stored checkpoint, so they are no older than it unless Redis lost writes.
  return journal.fromEarliest(async (earliest) => {
    const stored = await storedCheckpoint(home);
    const fields = await storedFields(home, group, field);
    const known = stored && stored.end >= earliest ? stored : undefined;
    const from = known && fields.version >= versionIn(known.checkpoint) ? known.end : earliest;
    const end = await journal.offset('stable');

    let checkpoint = known?.checkpoint;
    // A range of just one offset holds only the commit marker of the last transaction, and need not be read.
    for await (const { entry } of journal.read(from, end > from + 1 ? end : from)) {
      if (entry.kind !== 'checkpoint') continue;
      if (entry.checkpoint.number > (checkpoint?.number ?? 0)) checkpoint = entry.checkpoint;
      const change = entry.changes.find((one) => one.group === group && one.version === fields.version + 1);
      if (change) applyChange(fields, change, field);
    }
    if (checkpoint ? fields.version < versionIn(checkpoint) : earliest > 0) {
      throw new KeyshedError(
        'STATE_LOST',
        `${home.label}: Redis has lost writes to key group ${group}, and the journal no longer reaches back that far. ` +
          'Check that this is the Redis that the job ran on, or restore a newer backup or a savepoint.',
      );
    }
    return { entry: entryOf(fields, group, field), checkpoint };
  });
}

/**
 * Reads an entry's head and parts from the Store. They must be read in one atomic step, but only the head says how many
 * parts there are. So the read is repeated until it has asked for enough parts.
 */
async function storedFields({ store, stage }: CheckpointHome, group: number, field: string): Promise<Fields> {
  for (let parts = 0; ;) {
    const names = [field, ...partsOf(field, parts)];
    const { version, items } = (await store.read(stage, [{ group, fields: names }]))[0]!;
    const needed = items[0] ? readHead(items[0], field).parts : 0;
    if (needed <= parts)
      return { version, values: new Map(items.flatMap((item, at) => (item ? [[names[at]!, item]] : []))) };
    // Ask for some extra parts, because the running job may add more before the next read.
    parts = needed + 16;
  }
}

function applyChange(fields: Fields, { version, setFields, deleteFields }: GroupChange, field: string): void {
  const set = [...itemsOf(setFields)];
  for (let at = 0; at < set.length; at += 2) {
    const name = set[at]!.toString();
    if (name === field || name.startsWith(`${field}#`)) fields.values.set(name, set[at + 1]!);
  }
  for (const name of itemsOf(deleteFields)) fields.values.delete(name.toString());
  fields.version = version;
}

function entryOf({ values }: Fields, group: number, field: string): KeyEntry | undefined {
  if (!values.has(field)) return undefined;
  const head = readHead(values.get(field)!, field);
  const parts = partsOf(field, head.parts).flatMap((name) => values.get(name) ?? []);
  if (parts.length < head.parts)
    throw new KeyshedError('CORRUPT_DATA', `A part of the state ${field} in key group ${group} is missing from Redis.`);
  const entry = new KeyEntry(head.key, group);
  // The job's serializers are left out, so no user code runs. Values that they encoded stay in their stored form.
  readEntry(entry, field, head, parts, new Values());
  return entry;
}

function partsOf(field: string, parts: number): string[] {
  return Array.from({ length: parts }, (_, part) => partField(field, part));
}
