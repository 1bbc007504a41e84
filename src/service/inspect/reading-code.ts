// Writes the TypeScript that `keyshed inspect` suggests for reading a topic.

import type { TopicLayout } from '../../../connectors/kafka/keyed/keyed-topic-layout.js';
import { type AnyKeyType, UNDECLARED } from '../../keys/key-type.js';
import { columnsOf, type Field, type KeyEncoding, type KeyReading, selectorText } from './key-readings.js';
import type { Sample } from './sample.js';
import { propertyName, quoted } from './text.js';

/** How a job should read the topic as a keyed stream. */
export interface ReadingMethod {
  /** True if the job can use `reinterpretAsKeyedStream`, and false if it needs `keyBy` and so an exchange. */
  readonly inPlace: boolean;
  readonly reading?: KeyReading;
  readonly type?: AnyKeyType;
  /** Undefined if the code needs no `layout` option, as when the topic's progress topic declares the layout. */
  readonly layout?: TopicLayout;
}

/**
 * For each encoding, the code that takes the key from the message. It is used if no field of the value holds the key.
 */
const FROM_MESSAGE: Record<KeyEncoding, { keyFormat?: string; key: string }> = {
  text: { key: 'r.key!' },
  json: { keyFormat: 'json', key: 'r.key!' },
  integer: { keyFormat: 'bytes', key: 'r.key!.readInt32BE()' },
  long: { keyFormat: 'bytes', key: 'r.key!.readBigInt64BE()' },
  bytes: { keyFormat: 'bytes', key: "r.key!.toString('hex')" },
};

/**
 * Returns an import statement and one line of code that reads the topic as a keyed stream. If the key is unknown, the
 * code has the placeholder `yourKeySelector`.
 */
export function readingCode(
  { topic, format, hasTombstones }: Sample,
  { inPlace, reading, type, layout }: ReadingMethod,
): string[] {
  const selector = reading?.selector;
  const message = !selector && reading?.encoding ? FROM_MESSAGE[reading.encoding] : undefined;
  const record = selector ? `<${typeOfRecord([selector].flat(), 0)}>` : '';
  const options = [
    `topic: ${quoted(topic)}`,
    `format: ${format ? `${format.name}${record}(${format.options})` : 'bytes()'}`,
    layout && `layout: ${literalOf(layout)}`,
    message && 'messages: true',
    message?.keyFormat === 'bytes' && 'keyFormat: bytes()',
    message?.keyFormat === 'json' && `keyFormat: json<${typeOfValues(reading!.keys)}>({ bigint: true })`,
    hasTombstones && "tombstones: 'skip'",
  ];
  const connector = inPlace ? 'keyedTopicSource' : 'kafkaSource';
  const needsTime = !inPlace || layout !== undefined;
  const time = needsTime ? ", WatermarkStrategy.forBoundedOutOfOrderness('5s')" : '';
  const typed = type !== undefined && type !== UNDECLARED;
  const picked = selector ? selectorText(selector) : message?.key;
  const key = `${picked ? `(r) => ${picked}` : 'yourKeySelector'}${typed ? `, ${typeCode(type)}` : ''}`;
  const names = [
    format?.name ?? 'bytes',
    message?.keyFormat,
    connector,
    typed && 'Types',
    needsTime && 'WatermarkStrategy',
  ];
  const source = `${connector}({ ${options.filter(Boolean).join(', ')} })`;
  return [
    `import { ${[...new Set(names)].filter(Boolean).join(', ')} } from 'keyshed';`,
    `env.fromSource(${source}${time}).${inPlace ? 'reinterpretAsKeyedStream' : 'keyBy'}(${key})`,
  ];
}

/** The code for a key type, such as `Types.STRING`. */
export function typeCode({ name }: AnyKeyType): string {
  return name.replace(/[A-Z]+/g, 'Types.$&');
}

function literalOf(layout: TopicLayout): string {
  const entries = Object.entries(layout).map(
    ([name, value]: [string, unknown]) => `${name}: ${typeof value === 'string' ? quoted(value) : String(value)}`,
  );
  return `{ ${entries.join(', ')} }`;
}

/** Writes a TypeScript type that has only these fields. The first `depth` steps of their paths are the same. */
function typeOfRecord(fields: readonly Field[], depth: number): string {
  const leaf = fields.find(({ path }) => path.length === depth);
  if (leaf) return typeOfValues(leaf.values);
  const members = [...new Set(fields.map(({ path }) => path[depth]!))].map((step) => {
    const within = fields.filter(({ path }) => path[depth] === step);
    return `${propertyName(step)}: ${typeOfRecord(within, depth + 1)}`;
  });
  return `{ ${members.join('; ')} }`;
}

function typeOfValues(values: readonly unknown[]): string {
  if (Array.isArray(values[0]))
    return `[${columnsOf(values as unknown[][])
      .map(typeOfValues)
      .join(', ')}]`;
  return [...new Set(values.map((value) => (value === null ? 'null' : typeof value)))].sort().join(' | ');
}
