// Random scripts. Times are small and close together, so ties and exact hits of a boundary are common.
import type { Event, Step } from '../case.js';
import type { Random } from '../random.js';

export interface Shape {
  key?(): string;
  amount?(): number;
  tag?(): number;
  /** Timestamps never fall. */
  inOrder?: boolean;
  /** No record is at or behind the watermark. */
  onTime?: boolean;
}

const MAX_RECORDS = 30;

/** Halves, so that a sum is exact in any order. */
const plainAmount = (random: Random): number => random.int(-6, 12) / 2;

/** The numbers on which Java's comparison and JavaScript's disagree, among a few ordinary ones. */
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

/** Records out of order, some far behind, between watermarks that rise. Most scripts start before 1970. */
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
 * Records between moves of the clock. A watermark follows each move, so the output shows which move fired what.
 *
 * Flink runs a timer a millisecond after its time, but its harness does so on the dot. The two agree where the clock
 * never stops on a timer. So it starts at 2 and moves in strides, and the cases keep their timers between those times.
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
