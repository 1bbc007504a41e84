import { BroadcastStateDescriptor, type DataStream } from 'keyshed';
import { expect, it } from 'vitest';
import { play, valuesOf } from '../operators/support/play.js';
import { withRestores } from '../operators/support/script.js';

const WORDS = ['pear', 'fig', 'quince', 'apple', 'lime', 'date'];

const build = (words: DataStream<string>) =>
  words
    .filter((word) => word !== '?')
    .keyBy((word) => word)
    .connect(words.filter((word) => word === '?').broadcast(new BroadcastStateDescriptor('unused')))
    .process<string>({
      processElement: (_word, { getState }) => getState('seen').update(true),
      processBroadcastElement: (_question, context, out) => context.applyToKeyedState((key) => out.collect(key)),
    });

it('visits the keys for applyToKeyedState in an order that no restore or eviction changes', async () => {
  const steps = [...WORDS, '?'].map((value) => ({ value }));
  const cached = valuesOf(await play({ build }, steps, { paced: true }));
  expect(cached.toSorted()).toEqual(WORDS.toSorted());
  expect(valuesOf(await play({ build }, withRestores(steps)))).toEqual(cached);
  expect(valuesOf(await play({ build }, steps, { paced: true, cacheBytes: 0 }))).toEqual(cached);
});
