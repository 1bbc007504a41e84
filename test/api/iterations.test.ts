import { setImmediate as nextTurn } from 'node:timers/promises';
import { AsyncDataStream, type DataStream, OutputTag } from 'keyshed';
import { collectEvents } from 'keyshed/testing';
import { describe, expect, it } from 'vitest';
import { ascending, local, script, sorted, timed } from './support.js';

/** Each number, and then each below it down to 1. */
function countdown(input: DataStream<number>, body = (stream: DataStream<number>) => stream): DataStream<number> {
  const loop = input.iterate();
  loop.closeWith(body(loop.map((n) => n - 1)).filter((n) => n > 0));
  return loop;
}

describe.each([1, 3])('an iteration at parallelism %i', (parallelism) => {
  const numbers = () => local(parallelism).fromSequence(1, 3);

  it.each<[string, (stream: DataStream<number>) => DataStream<number>]>([
    ['plain operators', (stream) => stream],
    ['an exchange', (stream) => stream.keyBy((n) => n)],
    ['another parallelism', (stream) => stream.map(Number).setParallelism(2)],
    ['queues', (stream) => stream.map(Number).disableChaining()],
    ['another slot sharing group', (stream) => stream.map(Number).slotSharingGroup('loop')],
    ['async calls', (stream) => AsyncDataStream.unorderedWait(stream, (n) => nextTurn([n]), { timeout: '1m' })],
    ['two branches', (stream) => stream.filter((n) => n === 1).union(stream.rebalance().filter((n) => n !== 1))],
  ])('ends when its loop of %s is empty', async (_, body) => {
    expect(ascending(await countdown(numbers(), body).executeAndCollect())).toEqual([1, 1, 1, 2, 2, 3]);
  });

  it('ends with no input', async () => {
    expect(await countdown(numbers().filter(() => false)).executeAndCollect()).toEqual([]);
  });

  it('can follow another', async () => {
    expect(ascending(await countdown(countdown(numbers())).executeAndCollect()).join('')).toBe('1111112223');
  });

  it('finds the lengths of Collatz sequences, with a side output as its feedback', async () => {
    type Walk = { start: number; at: number; steps: number };
    const again = new OutputTag<Walk>('again');
    const loop = local(parallelism)
      .fromElements(1, 3, 4)
      .map((start) => ({ start, at: start, steps: 0 }))
      .iterate();
    const done = loop.process<string>(({ start, at, steps }, context, out) => {
      if (at === 1) out.collect(`${start}: ${steps}`);
      else context.output(again, { start, at: at % 2 ? 3 * at + 1 : at / 2, steps: steps + 1 });
    });
    loop.closeWith(done.getSideOutput(again));
    expect(sorted(await done.executeAndCollect())).toEqual(['1: 0', '3: 7', '4: 2']);
  });

  it('holds the last watermark back until the loop is empty', async () => {
    const sums = countdown(timed(numbers())).timeWindowAll(10).sum(0);
    expect(await sums.executeAndCollect()).toEqual([10]);
  });
});

it('keeps the timestamp of a record that goes round', async () => {
  expect(await collectEvents(countdown(script(local(), { value: 2, timestamp: 7 })))).toEqual([
    { value: 2, timestamp: 7 },
    { value: 1, timestamp: 7 },
    { watermark: Infinity },
  ]);
});
