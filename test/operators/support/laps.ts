import type { DataStream } from 'keyshed';

export type Lap = [id: number, left: number];

/** A record as it starts each of its laps. */
export const lapsOf = ([id, laps]: Lap): Lap[] => Array.from({ length: laps + 1 }, (_, left) => [id, left]);

/** Sends each record through `body` until it has no laps left, and gives all that came out of it. */
export function circling(input: DataStream<Lap>, body: (laps: DataStream<Lap>) => DataStream<Lap>): DataStream<Lap> {
  const loop = input.iterate();
  const passed = body(loop);
  loop.closeWith(passed.flatMap(([id, left]): Lap[] => (left > 0 ? [[id, left - 1]] : [])));
  return passed;
}
