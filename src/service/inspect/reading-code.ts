import type { TopicLayout } from '../../../connectors/kafka/keyed-topic-layout.js';
import { type AnyKeyType, UNDECLARED } from '../../keys/key-type.js';
import { columnsOf, type Field, type KeyReading, selectorText } from './key-readings.js';
import type { Sample } from './sample.js';
import { propertyName, quoted } from './text.js';

export interface Way {
  /** Whether the topic can be reinterpreted, or needs keyBy. */
  readonly inPlace: boolean;
  readonly reading?: KeyReading;
  readonly type?: AnyKeyType;
  /** Left out where the progress topic gives it. */
  readonly layout?: TopicLayout;
}

/** The imports and the line that read the topic as a keyed stream. What the sample does not show is left as a name. */
export function readingCode({ topic, format }: Sample, { inPlace, reading, type, layout }: Way): string[] {
  const selector = reading?.selector;
  const record = selector ? `<${typeOfRecord([selector].flat(), 0)}>` : '';
  const decoder = format ? `${format.name}${record}(${format.options})` : 'yourFormat';
  const options = [
    `topic: ${quoted(topic)}`,
    `format: ${decoder}`,
    ...(layout ? [`layout: ${literalOf(layout)}`] : []),
  ];
  const connector = inPlace ? 'keyedTopicSource' : 'kafkaSource';
  const needsTime = !inPlace || layout !== undefined;
  const time = needsTime ? ", WatermarkStrategy.forBoundedOutOfOrderness('5s')" : '';
  const typed = type !== undefined && type !== UNDECLARED;
  const key = `${selector ? `(r) => ${selectorText(selector)}` : 'yourKeySelector'}${typed ? `, ${typeCode(type)}` : ''}`;
  const names = [format?.name, connector, typed && 'Types', needsTime && 'WatermarkStrategy'];
  return [
    `import { ${names.filter(Boolean).join(', ')} } from 'keyshed';`,
    `env.fromSource(${connector}({ ${options.join(', ')} })${time}).${inPlace ? 'reinterpretAsKeyedStream' : 'keyBy'}(${key})`,
  ];
}

export function typeCode({ name }: AnyKeyType): string {
  return name.replace(/[A-Z]+/g, 'Types.$&');
}

function literalOf(layout: TopicLayout): string {
  const entries = Object.entries(layout).map(
    ([name, value]: [string, unknown]) => `${name}: ${typeof value === 'string' ? quoted(value) : String(value)}`,
  );
  return `{ ${entries.join(', ')} }`;
}

/** A type with just these fields, whose paths agree up to `depth`. */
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
