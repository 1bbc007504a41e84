import { KeyshedError, messageOf } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import { count } from '../../base/show.js';
import type { Appender, Log, LogWriter, SealedTransaction } from '../../contracts/log.js';
import { bytesOf, type StageRef, type Store } from '../../state/store.js';
import { StoredGroups } from '../../state/stored-groups.js';
import { deserialize, serialize } from '../../values/serialization.js';
import {
  type AppliedCheckpoint,
  type Checkpoint,
  decodeApplied,
  encodeApplied,
  type JournalEntry,
  type TaskSnapshot,
} from './journal-format.js';
import type { Journal } from './journal.js';

/*
 * Exactly once across Kafka and Redis. The numbers are those of the invariants in docs/architecture.md.
 *
 * `commit` puts a task's output and its journal entry into one Kafka transaction. The entry holds the input positions and
 * what changed in the task's state. Redis gets the same changes only afterwards (1), each on top of the version before it
 * (2). The journal is then trimmed, but only here, only after checking that Redis has all that is trimmed, and never its
 * most recent entries, which are the margin for repairs (5).
 *
 * Each read from Redis checks its key group's version (StoredGroups). `repair` replays the journal for a group that has
 * lost writes, and the task stops if the journal no longer reaches back far enough (3).
 *
 * A failed transaction call leaves the outcome unknown, so this object is then useless. The only way on is `takeOver`,
 * which makes Kafka commit or abort that transaction, and then finds the outcome in the journal (4).
 */

/** Where one task's checkpoints are stored, and the names that they are stored under. */
export interface CheckpointHome {
  readonly log: Log;
  readonly store: Store;
  readonly logger: Logger;
  /** The task's name in errors and log messages. */
  readonly label: string;
  readonly stage: StageRef;
  /** The key groups that the task owns, in ascending order. */
  readonly keyGroups: readonly number[];
  readonly journal: Journal;
  readonly transactionalId: string;
  /** Identifies this run of the job. Takeover entries hold it, so that a task can tell its own from another run's. */
  readonly owner: string;
}

/** Commits one task's checkpoints, from a takeover until the task stops or a transaction call fails. */
export class Checkpoints {
  readonly groups: StoredGroups;
  /** The snapshot in the checkpoint that the takeover found. Undefined if the task has never committed a checkpoint. */
  readonly restored: TaskSnapshot | undefined;
  /** The number of the newest checkpoint whose content is fixed. Its commit may still be under way. */
  sealed: number;
  /** The number of the newest checkpoint that is committed and has been written to the Store. */
  applied: number;
  /** The size in bytes of checkpoint `sealed`: its snapshot plus its changes to keyed state. */
  sealedBytes = 0;

  /** Makes this process the task's owner, and brings the Store up to the last committed checkpoint. */
  static async takeOver(home: CheckpointHome): Promise<Checkpoints> {
    const { journal } = home;
    const stored = await storedCheckpoint(home);
    // Opening the writer fences the old owner, which can commit nothing more. Kafka also finishes the old owner's last
    // transaction, by committing or aborting it.
    const writer = await home.log.openWriter(home.transactionalId);
    try {
      // The takeover entry marks where recovery stops reading. A read of committed records that reaches it has seen
      // every checkpoint of every earlier owner.
      const appender = await writer.appender(journal.partition);
      const transaction = writer.seal();
      journal.append(transaction, appender, { kind: 'takeover', owner: home.owner });
      await transaction.commit();
      const end = journal.committed(transaction, appender);
      const last = await journal.fromEarliest((earliest) => catchUp(home, stored, earliest, end));

      journal.stretches = [...(last?.stretches ?? [])];

      const checkpoints = new Checkpoints(home, writer, appender, last);
      await checkpoints.groups.verify();
      return checkpoints;
    } catch (error) {
      await writer.close();
      throw error;
    }
  }

  private constructor(
    private readonly home: CheckpointHome,
    readonly writer: LogWriter,
    private readonly appender: Appender,
    last: Checkpoint | undefined,
  ) {
    this.restored = last && (deserialize(last.snapshot, `Checkpoint ${last.number}`) as TaskSnapshot);
    this.sealed = this.applied = last?.number ?? 0;
    this.groups = new StoredGroups(home.store, home.stage, home.keyGroups, last?.versions ?? [], (groups) =>
      this.repair(groups),
    );
  }

  /**
   * Commits all output so far, together with the snapshot and the state changes collected in `groups`, and then writes
   * those changes to the Store.
   *
   * The content of the checkpoint is fixed before the first await, so processing may go on at once. The next call must
   * wait until this call has finished. `closingRecords` run once all other records of the transaction have been
   * written, so they can refer to those records' offsets.
   */
  async commit(
    snapshot: TaskSnapshot,
    closingRecords: readonly ((transaction: SealedTransaction) => void)[],
  ): Promise<void> {
    const { journal, store, stage } = this.home;
    const { changes, versions } = this.groups.seal();
    const checkpoint = {
      number: ++this.sealed,
      snapshot: serialize(snapshot),
      versions,
      stretches: [...journal.stretches],
    };
    this.sealedBytes = changes.reduce((bytes, change) => bytes + bytesOf(change), checkpoint.snapshot.length);
    const transaction = this.writer.seal();
    journal.append(transaction, this.appender, { kind: 'checkpoint', checkpoint, changes });

    if (closingRecords.length > 0) await transaction.flush();
    for (const append of closingRecords) append(transaction);
    await transaction.commit();
    const end = journal.committed(transaction, this.appender);

    await this.groups.apply(changes);
    await store.setRecord(stage.job, recordName(this.home), encodeApplied({ checkpoint, end }));
    this.applied = checkpoint.number;
    await this.trim();
  }

  private async trim(): Promise<void> {
    const { journal, logger, label } = this.home;
    const expired = journal.takeExpired();
    if (expired === undefined) return;
    // Redis may have lost writes to a key group that has not been used lately. Check all groups while the journal can
    // still repair them.
    await this.groups.verify();
    await journal
      .trim(expired)
      .catch((error: unknown) => logger.warn(`${label}: the journal was not trimmed. ${messageOf(error)}`));
  }

  /**
   * Applies again all changes to these key groups that the journal still holds. Returns, for each group that has such
   * changes, the version on top of which the oldest of them applies.
   */
  private repair(groups: ReadonlySet<number>): Promise<Map<number, number>> {
    const { journal, store, stage, logger, label } = this.home;
    logger.warn(`${label}: Redis has lost writes to ${count(groups.size, 'key group')}. Repairing from the journal.`);
    return journal.fromEarliest(async (earliest) => {
      const bases = new Map<number, number>();
      for await (const { entry } of journal.read(earliest, journal.committedEnd!)) {
        if (entry.kind !== 'checkpoint') continue;
        const changes = entry.changes.filter(({ group }) => groups.has(group));
        for (const { group, version } of changes) if (!bases.has(group)) bases.set(group, version - 1);
        await store.apply(stage, changes);
      }
      return bases;
    });
  }
}

/**
 * Returns the newest checkpoint that the Store has, and throws if it lies beyond the end of the journal. That
 * comparison must come before the takeover. Each takeover appends an entry, so retries could hide a truncated journal.
 */
export async function storedCheckpoint(home: CheckpointHome): Promise<AppliedCheckpoint | undefined> {
  const bytes = await home.store.getRecord(home.stage.job, recordName(home));
  const stored = bytes && decodeApplied(bytes);
  if (stored && stored.end > (await home.journal.offset('end'))) {
    throw new KeyshedError(
      'STATE_LOST',
      `Redis has checkpoint ${stored.checkpoint.number}, which lies beyond the end of the journal. ` +
        'Kafka lost committed records, or this Redis belongs to another Kafka cluster.',
    );
  }
  return stored;
}

/**
 * Writes to the Store the committed checkpoints that it lacks, up to journal offset `end`. Returns the last checkpoint
 * that was committed, or undefined if there has never been one.
 */
async function catchUp(
  { journal, store, stage }: CheckpointHome,
  stored: AppliedCheckpoint | undefined,
  earliest: number,
  end: number,
): Promise<Checkpoint | undefined> {
  // If the Store's checkpoint lies before the journal's first entry, it cannot be trusted to be the last: later
  // checkpoints may have been trimmed.
  let last: AppliedCheckpoint | undefined = stored && stored.end >= earliest ? stored : undefined;
  for await (const { entry, end: after } of journal.read(last?.end ?? earliest, end)) {
    if (entry.kind !== 'checkpoint') continue;
    await store.apply(stage, entry.changes);
    last = { checkpoint: entry.checkpoint, end: after };
  }
  if (!last && earliest > 0) {
    throw new KeyshedError(
      'STATE_LOST',
      `The last checkpoint is neither in Redis nor in topic ${journal.partition.topic}, whose records were removed. ` +
        'Restore a newer Redis backup or a savepoint, or reset the job.',
    );
  }
  return last?.checkpoint;
}

/** Whether another run of the job has taken the task over since this run last committed. */
export function hasSuccessor({ journal, owner }: CheckpointHome): Promise<boolean> {
  return hasLaterEntry(journal, 'stable', (entry) => entry.kind === 'takeover' && entry.owner !== owner);
}

/**
 * Whether another run has committed a checkpoint since this run last committed. If a transaction is open in the
 * journal, this waits for its outcome.
 */
export function hasMovedOn({ journal }: CheckpointHome): Promise<boolean> {
  return hasLaterEntry(journal, 'end', (entry) => entry.kind === 'checkpoint');
}

async function hasLaterEntry(
  journal: Journal,
  upTo: 'stable' | 'end',
  matches: (entry: JournalEntry) => boolean,
): Promise<boolean> {
  const { committedEnd } = journal;
  if (committedEnd === undefined) return false;
  return journal.fromEarliest(async (earliest) => {
    // Only a later owner can have trimmed the journal beyond this run's last entry.
    if (earliest > committedEnd) return true;
    for await (const { entry } of journal.read(committedEnd, await journal.offset(upTo))) {
      if (matches(entry)) return true;
    }
    return false;
  });
}

function recordName({ journal }: CheckpointHome): string {
  return `checkpoint-${journal.partition.partition}`;
}
