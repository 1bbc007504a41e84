// State belongs to its operator and its key: nothing else can reach it, so a restore cannot change what it holds.
import { type DataStream, type KeyedStream } from 'keyshed';
import { describe, expect, it } from 'vitest';
import { play, valuesOf } from '../operators/support/play.js';
import { withRestores } from '../operators/support/script.js';
import type { AnyStream } from '../runtime/support/jobs.js';

interface Box {
  items: number[];
}

const STEPS = [1, 2, 3].map((value) => ({ value, timestamp: value }));

/** With no exchange the keyed operator gets the very object that the map goes on to change. */
function reusing(numbers: DataStream<number>): KeyedStream<Box, string> {
  const box: Box = { items: [] };
  return numbers.map((n) => ((box.items[0] = n), box)).reinterpretAsKeyedStream(() => 'key');
}

const KEEPERS: Record<string, (boxes: KeyedStream<Box, string>) => AnyStream> = {
  fold: (boxes) => boxes.fold([] as Box[], (all, box) => [...all, box]).map((all) => all.flatMap(({ items }) => items)),
  aggregate: (boxes) =>
    boxes.timeWindow(10).aggregate({
      createAccumulator: (): Box[] => [],
      add: (box, all) => [...all, box],
      getResult: (all) => all.flatMap(({ items }) => items),
    }),
  reduce: (boxes) =>
    boxes
      .timeWindow(10)
      .reduce((a, b): Box & { earlier: Box } => ({ ...b, earlier: a }))
      .map((box: any) => [box.earlier.earlier, box.earlier, box].flatMap(({ items }) => items)),
};

describe('a record that its sender goes on changing', () => {
  it.for(Object.keys(KEEPERS))('stays as it was in the accumulator of %s', async (name) => {
    const build = (numbers: DataStream<number>) => KEEPERS[name]!(reusing(numbers));
    for (const steps of [STEPS, withRestores(STEPS)])
      expect(valuesOf(await play({ build }, steps)).at(-1)).toEqual([1, 2, 3]);
  });
});
