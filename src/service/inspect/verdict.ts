// Decides which layout a sample fits, and whether that fit could be chance. A layout is the rule that assigns keys to
// partitions.
import type { TopicLayout } from '../../../connectors/kafka/keyed/keyed-topic-layout.js';
import { groupOfHash, MAX_KEY_GROUPS, shareOf } from '../../keys/key-groups.js';
import { type AnyKeyType, UNDECLARED } from '../../keys/key-type.js';
import { firstFlinkReader, type KeyLayout } from '../../keys/layout.js';
import {
  KEY_SERIALIZERS,
  type KeySerializer,
  type Partitioner,
  partitionerOf,
  PARTITIONERS,
} from '../../keys/partitioners.js';
import { type KeyReading, takesAll } from './key-readings.js';
import type { Sample } from './sample.js';
import { keyText } from './text.js';

/** A fit is trusted only if randomly placed keys would give a fit with less than this probability. */
const MAX_CHANCE = 0.001;
/** The values of maxParallelism to try first: powers of two, as Flink's defaults are, and some that users often set. */
const USUAL_KEY_GROUPS = [...Array.from({ length: 16 }, (_, power) => 2 ** power), 120, 360, 720];
/**
 * The report names a layout that does not fit if it was tried on at least `keys` keys and places this share correctly.
 */
const NEAR_FIT = { share: 0.8, keys: 30 };

/** A key, and a partition in which the sample found it. */
export interface Placed {
  readonly key: unknown;
  readonly partition: number;
}

/** The result of trying one layout with one candidate for the key. The layout fits if no key is misplaced. */
export interface Fit {
  readonly reading: KeyReading;
  /** Undefined if the keys are raw bytes that Keyshed cannot produce from a key of any type. */
  readonly type?: AnyKeyType;
  readonly layout?: TopicLayout;
  /** The number of distinct keys that the layout was tried on. A key that is in two partitions counts twice. */
  readonly keys: number;
  readonly misplaced: readonly Placed[];
}

/**
 * What the sample shows about the topic's layout:
 * - `declared`: the progress topic declares the layout, and `fit` checks the sample against it.
 * - `fits`: a layout fits, and not by chance. The key types in `otherTypes` fit just as well.
 * - `unsure`: the sample cannot tell. The layouts in `possible` are not ruled out.
 * - `none`: no layout fits.
 */
export type Verdict = { readonly reading?: KeyReading } & (
  | { readonly kind: 'declared'; readonly fit?: Fit }
  | { readonly kind: 'fits'; readonly fit: Fit; readonly otherTypes: readonly AnyKeyType[] }
  | { readonly kind: 'unsure'; readonly possible: readonly Fit[] }
  | { readonly kind: 'none'; readonly nearest?: Fit; readonly split?: readonly [Placed, Placed] }
);

/** Where the sample's keys are, for one candidate for the key. */
interface Evidence {
  readonly reading: KeyReading;
  readonly placed: readonly Placed[];
  /** A key that was found in two partitions, which rules out every layout. */
  readonly split?: readonly [Placed, Placed];
}

export function verdictOn(sample: Sample, readings: readonly KeyReading[]): Verdict {
  const evidence = readings.map((reading) => evidenceOf(sample, reading));
  if (sample.declared) return declaredVerdict(sample.declared.layout, evidence);
  const partitions = sample.sizes.length;
  const [reading] = readings;
  if (partitions === 1 || !reading) return { kind: 'unsure', reading, possible: [] };

  // One layout fits random keys with probability 1 / partitions ** keys, and each layout tried is another chance.
  const isSure = (keys: number, tries: number): boolean => tries / partitions ** keys < MAX_CHANCE;
  const usual = evidence.flatMap((each) => usualFits(sample, each));
  const possible = usual.filter(({ misplaced }) => misplaced.length === 0);
  let sure = possible.filter(({ keys }) => isSure(keys, usual.length));
  const unsplit = evidence.filter(({ split }) => !split);
  if (sure.length === 0) {
    const tries = 2 * MAX_KEY_GROUPS * unsplit.reduce((sum, each) => sum + each.reading.types.length, 0);
    const [enough, few] = [true, false].map((wanted) =>
      unsplit.filter(({ placed }) => isSure(placed.length, tries) === wanted),
    );
    sure = enough!.flatMap((each) => unusualFits(sample, each));
    // If the messages have keys, only candidates from those keys can make the verdict unsure. A field of the value that
    // happens to have few distinct values must not.
    const hasSameSource = (other: KeyReading): boolean => !other.encoding === !reading.encoding;
    const undecided = few!.filter((each) => hasSameSource(each.reading));
    const doubts = possible.filter((fit) => hasSameSource(fit.reading));
    if (sure.length === 0 && (doubts.length > 0 || undecided.some((each) => unusualFits(sample, each).length > 0)))
      return { kind: 'unsure', reading: (doubts[0] ?? undecided[0]!).reading, possible: doubts };
  }
  const fit = sure.find((each) => each.reading.selector) ?? sure[0];
  if (fit) {
    const alike = sure.filter(
      (each) => each !== fit && each.reading === fit.reading && 'maxParallelism' in each.layout!,
    );
    return { kind: 'fits', reading: fit.reading, fit, otherTypes: alike.map(({ type }) => type!) };
  }
  const nearest = usual.find(
    ({ keys, misplaced }) => keys >= NEAR_FIT.keys && misplaced.length <= keys * (1 - NEAR_FIT.share),
  );
  const known = reading.encoding || readings.length === 1 ? evidence[0] : undefined;
  return { kind: 'none', reading: (nearest ?? known)?.reading, nearest, split: nearest ? undefined : known?.split };
}

function evidenceOf({ messages }: Sample, reading: KeyReading): Evidence {
  const byKey = new Map<string, Placed[]>();
  reading.keys.forEach((key, at) => {
    const { partition } = messages[at]!;
    const text = keyText(key);
    const places = byKey.get(text) ?? [];
    if (!places.some((known) => known.partition === partition)) byKey.set(text, [...places, { key, partition }]);
  });
  const places = [...byKey.values()];
  return { reading, placed: places.flat(), split: places.find(({ length }) => length > 1) as Evidence['split'] };
}

function fitOf(
  { reading, placed }: Evidence,
  type: AnyKeyType | undefined,
  layout: TopicLayout | undefined,
  partitionOf: (key: unknown, at: number) => number,
): Fit {
  const misplaced = placed.filter(({ key, partition }, at) => partitionOf(key, at) !== partition);
  return { reading, type, layout, keys: placed.length, misplaced };
}

function declaredVerdict(layout: KeyLayout, evidence: readonly Evidence[]): Verdict {
  const { keyType, keyGroups } = layout;
  const partitionOf = (key: unknown): number => layout.partitionOf(groupOfHash(keyType.hash(key), keyGroups));
  const typed = evidence.filter(({ reading }) => takesAll(keyType, reading.keys));
  const ofMessages = typed.filter(({ reading }) => reading.encoding);
  const [fit] = (ofMessages.length > 0 ? ofMessages : typed)
    .map((each) => fitOf(each, keyType, undefined, partitionOf))
    .sort((a, b) => a.misplaced.length / a.keys - b.misplaced.length / b.keys);
  return { kind: 'declared', reading: fit?.reading, fit };
}

/** Tries the Kafka clients' partitioners, and key groups with the usual values of maxParallelism. */
function usualFits(sample: Sample, evidence: Evidence): Fit[] {
  const partitions = sample.sizes.length;
  const { types } = evidence.reading;
  const byBytes = (Object.keys(PARTITIONERS) as Partitioner[]).flatMap((partitioner) => {
    if (types.length === 0)
      return fitOf(evidence, undefined, { partitioner }, (key) => PARTITIONERS[partitioner](key as Buffer, partitions));
    return (Object.keys(KEY_SERIALIZERS) as KeySerializer[]).flatMap((keySerializer) => {
      const type = types.find((each) => [UNDECLARED, each].includes(KEY_SERIALIZERS[keySerializer]));
      if (!type) return [];
      const layout = keySerializer === 'string' ? { partitioner } : { partitioner, keySerializer };
      return fitOf(evidence, type, layout, partitionerOf(partitioner, keySerializer, type, partitions));
    });
  });
  const counts = USUAL_KEY_GROUPS.filter((keyGroups) => keyGroups >= partitions);
  const byGroup = groupRules(sample, evidence).flatMap((rule) => counts.map((keyGroups) => rule.fit(keyGroups)));
  return [...byBytes, ...byGroup];
}

/** Tries every possible maxParallelism, and returns the lowest that fits for each rule. */
function unusualFits(sample: Sample, evidence: Evidence): Fit[] {
  return groupRules(sample, evidence).flatMap((rule) => {
    for (let keyGroups = sample.sizes.length; keyGroups <= MAX_KEY_GROUPS; keyGroups++)
      if (rule.holds(keyGroups)) return rule.fit(keyGroups);
    return [];
  });
}

/**
 * The rules that place keys by key group: one for each key type and each arrangement of key groups in partitions.
 * `holds` tells quickly whether a number of key groups fits, and `fit` gives the details.
 */
function groupRules(
  { topic, sizes }: Sample,
  evidence: Evidence,
): { holds(keyGroups: number): boolean; fit(keyGroups: number): Fit }[] {
  const { reading, placed } = evidence;
  const partitions = sizes.length;
  return reading.types.flatMap((type) => {
    const hashes = placed.map(({ key }) => type.hash(key));
    return [...new Set([0, firstFlinkReader(topic, partitions)])].map((shift) => {
      const partitionOf = (at: number, keyGroups: number): number =>
        (shareOf(groupOfHash(hashes[at]!, keyGroups), keyGroups, partitions) + partitions - shift) % partitions;
      return {
        holds: (keyGroups) => placed.every(({ partition }, at) => partitionOf(at, keyGroups) === partition),
        fit(maxParallelism) {
          const layout: TopicLayout =
            shift === 0 ? { maxParallelism } : { partitioner: 'flink-source', maxParallelism };
          return fitOf(evidence, type, layout, (_, at) => partitionOf(at, maxParallelism));
        },
      };
    });
  });
}
