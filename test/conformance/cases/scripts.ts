// Generates random scripts. Times are close together, so that ties and exact hits of a window's boundary are common.
import type { Event, Step } from '../case.js';
import type { Random } from '../random.js';

/** Overrides for how a script's records are generated. */
export interface Shape {
  key?(): string;
  amount?(): number;
  tag?(): number;
  /** If true, timestamps never decrease. */
  inOrder?: boolean;
  /** If true, no record is at or behind the watermark. */
  onTime?: boolean;
}

const MAX_RECORDS = 30;

/** Amounts are multiples of 0.5, so that a sum is exact in any order. */
const plainAmount = (random: Random): number => random.int(-6, 12) / 2;

/** Mostly numbers that Java and JavaScript compare differently, such as NaN and -0, with a few ordinary ones. */
export const oddAmount = (random: Random): number => random.pick([NaN, -0, 0, -0, 0, Infinity, -Infinity, 1, -1, 0.1]);

export function events(random: Random, shape: Shape = {}): Event[] {
  const keys = ['a', 'b', 'c', 'd'].slice(0, random.int(1, 4));
  return Array.from({ length: random.int(2, MAX_RECORDS) }, (_, id) => [
    shape.key?.() ?? random.pick(keys),
    id,
    shape.amount?.() ?? plainAmount(random),
    shape.tag?.() ?? random.int(0, 9),
  ]);
}

/** Records with no timestamps. */
export function untimed(random: Random, shape?: Shape): Step[] {
  return events(random, shape).map((value) => ({ value }));
}

/** Records that are out of order, some by far, with rising watermarks between them. Most scripts start before 1970. */
export function eventTime(random: Random, shape: Shape = {}): Step[] {
  let now = random.pick([-100, -30, -15, -5, 0, 1_700_000_000_000]);
  let watermark = -Infinity;
  return events(random, shape).flatMap((value) => {
    now += random.int(0, 3);
    const behind = shape.inOrder ? 0 : random.chance(15) ? random.int(0, 20) : random.int(-3, 5);
    const record = { value, timestamp: Math.max(now - behind, shape.onTime ? watermark + 1 : -Infinity) };
    const next = now - random.int(-1, 4);
    if (next <= watermark || random.chance(60)) return [record];
    watermark = next;
    return [record, { watermark }];
  });
}

/**
 * Records with moves of the clock between them. A watermark follows each move, so the output shows which move fired
 * what.
 *
 * Flink fires a timer a millisecond after its time, but its test harness fires it exactly on time. The two agree as
 * long as the clock never stops on a timer's time. So the clock takes only the values 2 + n * stride, and the cases set
 * their timers between those values.
 */
export function processingTime(random: Random, stride: number): Step[] {
  let now = 2 + stride * random.int(0, 20);
  let watermark = 0;
  const move = (strides: number): Step[] => [{ processingTime: (now += stride * strides) }, { watermark: watermark++ }];
  return [
    ...move(0),
    ...events(random).flatMap((value) => [{ value }, ...(random.chance() ? move(random.int(1, 4)) : [])]),
    ...move(random.int(1, 12)),
  ];
}
