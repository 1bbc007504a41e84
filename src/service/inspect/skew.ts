import { table } from '../table.js';
import type { KeyReading } from './key-readings.js';
import type { Sample } from './sample.js';
import { keyText, shortened } from './text.js';

const BAR_WIDTH = 40;
const SHOWN_KEYS = 5;

const percent = (share: number): string => (100 * share).toFixed(1);

/**
 * A bar chart of the partitions' sizes. It is computed from offsets, so it covers the whole topic and not only the
 * sample.
 */
export function partitionChart({ sizes }: Sample): string[] {
  const total = sizes.reduce((sum, size) => sum + size, 0);
  const largest = Math.max(...sizes);
  if (total === 0) return [];
  const rows = sizes.map((size, partition) => [
    partition,
    size,
    percent(size / total),
    '█'.repeat(Math.ceil((BAR_WIDTH * size) / largest)),
  ]);
  const times = ((largest * sizes.length) / total).toFixed(2);
  return [
    ...table(['partition', 'offsets', '%', ''], rows),
    `The largest partition has ${times} times the mean. Commit markers and compacted messages take up offsets too.`,
  ];
}

/**
 * A table of the most frequent keys. The sample has about as many messages from a small partition as from a large one,
 * so each message is weighted by the size of its partition.
 */
export function busiestKeys({ messages, sizes }: Sample, { keys }: KeyReading): string[] {
  const sampled = sizes.map(() => 0);
  for (const { partition } of messages) sampled[partition]!++;
  const total = sizes.reduce((sum, size, partition) => sum + (sampled[partition] ? size : 0), 0);
  const byKey = new Map<string, { share: number; partitions: Set<number> }>();
  messages.forEach(({ partition }, at) => {
    const text = keyText(keys[at]);
    const entry = byKey.get(text) ?? { share: 0, partitions: new Set() };
    entry.share += sizes[partition]! / sampled[partition]! / total;
    entry.partitions.add(partition);
    byKey.set(text, entry);
  });
  const busiest = [...byKey].sort(([, a], [, b]) => b.share - a.share).slice(0, SHOWN_KEYS);
  return table(
    ['busiest keys', 'estimated %', 'partition'],
    busiest.map(([text, { share, partitions }]) => [
      shortened(text),
      percent(share),
      shortened([...partitions].join(', ')),
    ]),
  );
}
