import { KeyshedError } from '../base/errors.js';
import { count, show } from '../base/show.js';
import type { Operator, OperatorContext } from '../contracts/operator.js';
import { groupOfHash } from '../keys/key-groups.js';
import { UNDECLARED } from '../keys/key-type.js';
import type { KeyLayout } from '../keys/layout.js';

/**
 * Implements `reinterpretAsKeyedStream`. It checks that each record is in the partition or task that its key belongs
 * to, and passes it on.
 *
 * A keyed operator may keep parts of its input records, because records that come from an exchange belong to nobody
 * else. `shared` says that a user's function may still hold these records, so they must be copied.
 */
export function reinterpretOperator<T>(context: OperatorContext<T>, shared: boolean): Operator<T> {
  const { out, owners, origin, subtask, parallelism, values } = context;
  const { select, type } = context.key!;
  const { layout, splits } = origin ?? {};
  const keyGroups = owners.length;
  // For records that come straight from a keyed topic, check the partition and not the task. The outcome then does not
  // depend on how many tasks read the topic.
  const places = layout ? owners.map((_, group) => layout.partitionOf(group)) : owners;

  const misplaced = (key: unknown, group: number): KeyshedError => {
    const found = layout
      ? `It was found in partition ${splits!.current} of topic ${layout.topic}, and expected in partition ${places[group]} of ${layout.partitions}.`
      : `It was found in subtask ${subtask}, and expected in subtask ${places[group]} of ${count(parallelism, 'subtask')}.`;
    const grouping = type.regrouped?.by;
    const rule = grouping ? `is placed by ${grouping.name}` : `is in key group ${group} of ${keyGroups}`;
    return new KeyshedError(
      'WRONG_PARTITION',
      `The key ${show(key)} (${type.name}) ${rule}. ${found} ${likelyCause(layout, key)} ` +
        'If the input is not partitioned by this key, use keyBy in place of reinterpretAsKeyedStream. ' +
        'State that is stored follows the layout of the input, so then also reset the job or run it under a new name.',
    );
  };

  return {
    record(value, timestamp): void {
      const key = select(value);
      const group = groupOfHash(type.hash(key), keyGroups);
      if (places[group] !== (layout ? splits!.current : subtask)) throw misplaced(key, group);
      out.record(shared ? values.copy(value) : value, timestamp);
    },
  };
}

function likelyCause(layout: KeyLayout | undefined, key: unknown): string {
  if (!layout) return 'Likely cause: the input is not partitioned by this key, key type and maxParallelism.';
  if (layout.kind === 'crc32' && key === '') return 'Likely cause: librdkafka sends an empty key to any partition.';
  // Only Keyshed's own writers declare a key type, and a declared type was already compared with the reader's when the
  // job started. It therefore cannot be the cause.
  const declared = !layout.grouping && layout.keyType !== UNDECLARED;
  const suspects = layout.grouping ? ', partitioner or keySerializer' : declared ? '' : ', key type or maxParallelism';
  return (
    `Likely cause: the key selector${suspects} is not the one that the writer used, ` +
    `${declared ? '' : 'partitions were added to the topic, '}or another producer writes to the topic with its own ` +
    `partitioner. "keyshed inspect ${layout.topic}" shows which layout it fits.`
  );
}
