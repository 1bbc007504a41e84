import type { TopicLayout } from '../../../connectors/kafka/keyed/keyed-topic-layout.js';
import { count } from '../../base/show.js';
import { readingCode, typeCode, type ReadingMethod } from './reading-code.js';
import type { Sample } from './sample.js';
import { busiestKeys, partitionChart } from './skew.js';
import { keyText, quoted, shortened } from './text.js';
import type { Fit, Placed, Verdict } from './verdict.js';

const MAX_ALTERNATIVES_SHOWN = 3;

const LAYOUT_DESCRIPTIONS = {
  'key-groups': "Flink's key groups, with subtask i in partition i",
  'flink-source': "Flink's key groups, arranged for its KafkaSource",
  murmur2: "the default partitioner of Kafka's Java client (murmur2)",
  crc32: 'the default partitioner of librdkafka (CRC32)',
};

/** The report's paragraph on the layout, and the way of reading the topic that follows from it. */
interface Finding {
  readonly lines: readonly string[];
  /** Undefined if the topic must be read with `keyBy`. */
  readonly method?: ReadingMethod;
}

/** The text that `keyshed inspect` prints. */
export function report(sample: Sample, verdict: Verdict): string {
  const { topic, sizes, messages, leftOut } = sample;
  const { reading } = verdict;
  const { lines, method = { inPlace: false, reading, type: reading?.types[0] } } = findingOf(sample, verdict);
  const paragraphs = [
    [
      `Topic ${topic} has ${count(sizes.length, 'partition')}. The sample is ${count(messages.length, 'message')}, from both ends of each.`,
      leftOut > 0 && `Left out: ${count(leftOut, 'message')} with no value, or one in another format.`,
    ],
    lines,
    partitionChart(sample),
    reading ? busiestKeys(sample, reading) : [],
    [
      method.inPlace
        ? 'This reads it with no exchange, and checks every record:'
        : 'This reads it in any layout, with an exchange:',
      ...readingCode(sample, method).map((line) => `  ${line}`),
      !sample.format &&
        'The values are not JSON. For Avro, set KEYSHED_SCHEMA_REGISTRY_URL and inspect the topic again.',
      !method.reading && 'The sample does not show what the key is, so put in a function that gives it.',
    ],
  ];
  return `${paragraphs
    .map((paragraph) => paragraph.filter(Boolean).join('\n'))
    .filter(Boolean)
    .join('\n\n')}\n`;
}

function findingOf(sample: Sample, verdict: Verdict): Finding {
  switch (verdict.kind) {
    case 'declared':
      return declaredFinding(sample, verdict.fit);
    case 'fits': {
      const { fit, otherTypes } = verdict;
      const lines = [`Layout: ${describe(fit)}.`, allInPlace(fit)];
      if (!fit.type)
        return { lines: [...lines, "They are not text, ints or longs, so Keyshed cannot tell a record's partition."] };
      if (otherTypes.length > 0) {
        const others = otherTypes.slice(0, MAX_ALTERNATIVES_SHOWN).map(typeCode).join(' or ');
        lines.push(
          `The sample cannot tell that key type from ${others}, which differs for negative keys. Use the writer's.`,
        );
      }
      return { lines, method: { inPlace: true, ...fit } };
    }
    case 'unsure':
      return {
        lines: [`Layout: the sample cannot tell. ${whyUnsure(sample, verdict)}`, ...possibleLines(verdict.possible)],
      };
    case 'none': {
      const { nearest, split, reading } = verdict;
      const lines = ['Layout: none fits.'];
      if (nearest) lines.push(`The nearest is ${describe(nearest)}.`, someMisplaced(nearest));
      else if (split) lines.push(`The key ${inPartition(split[0])}, and also in partition ${split[1].partition}.`);
      if (nearest ?? split)
        lines.push('Partitions may have been added, or its producers may differ in their partitioners.');
      else
        lines.push(
          `${reading ? '' : 'Not all messages have a key. '}If the key is several fields, name them with --key.`,
        );
      return { lines };
    }
  }
}

function declaredFinding({ topic, sizes, declared }: Sample, fit: Fit | undefined): Finding {
  const { layout, job } = declared!;
  const { kind, keyGroups, keyType, partitions } = layout;
  const rule = ruleOf({ partitioner: kind, maxParallelism: keyGroups } as TopicLayout);
  const declaration = `${rule}, key type ${keyType.name}, as job ${shortened(quoted(job))} declares in ${topic}.progress.`;
  const problem =
    partitions !== sizes.length
      ? `That is for ${count(partitions, 'partition')}, so partitions were added, or the topic was made again.`
      : fit && fit.misplaced.length > 0 && `${someMisplaced(fit)} Another producer may write to the topic.`;
  if (problem) return { lines: ['Layout: none fits.', `It should be ${declaration}`, problem] };
  return {
    lines: [`Layout: ${declaration}`, fit ? allInPlace(fit) : 'The sample has no keys to check that on.'],
    method: { inPlace: true, reading: fit?.reading, type: keyType },
  };
}

function whyUnsure({ messages, sizes }: Sample, { reading }: Verdict): string {
  if (messages.length === 0) return 'It has no messages.';
  if (sizes.length === 1) return 'With one partition, every layout fits.';
  if (!reading) return 'Not all messages have a key, and no field of their values can be one.';
  const keys = new Set(reading.keys.map(keyText)).size;
  return `With ${count(keys, 'distinct key')} in ${reading.origin}, a layout could fit by chance. Try a larger --sample.`;
}

function possibleLines(possible: readonly Fit[]): string[] {
  const more = possible.length - MAX_ALTERNATIVES_SHOWN;
  const lines = possible.slice(0, MAX_ALTERNATIVES_SHOWN).map((fit) => `  Not ruled out: ${describe(fit)}`);
  return more > 0 ? [...lines, `  and ${count(more, 'other')}`] : lines;
}

function ruleOf(layout: TopicLayout): string {
  const rule = LAYOUT_DESCRIPTIONS[layout.partitioner ?? 'key-groups'];
  if ('maxParallelism' in layout) return `${rule}, maxParallelism ${layout.maxParallelism}`;
  return layout.keySerializer ? `${rule}, ${layout.keySerializer} serializer` : rule;
}

function describe({ layout, type, reading }: Fit): string {
  return `${ruleOf(layout!)}, keyed by ${reading.origin}${type ? ` as ${type.name}` : ''}`;
}

function allInPlace({ keys }: Fit): string {
  return `Each of the sample's ${count(keys, 'distinct key')} is where that puts it.`;
}

function someMisplaced({ keys, misplaced }: Fit): string {
  return `But it has ${misplaced.length} of ${count(keys, 'key')} elsewhere: ${inPartition(misplaced[0]!)}.`;
}

function inPartition({ key, partition }: Placed): string {
  return `${shortened(keyText(key))} is in partition ${partition}`;
}
