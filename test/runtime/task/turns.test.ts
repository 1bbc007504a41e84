import { expect, it } from 'vitest';
import { nextTurn } from '../../../src/runtime/task/turns.js';

it('gives every task turns, although none ever runs out of work', async () => {
  const turns = [0, 0, 0];
  let last: number | undefined;
  const work = async (number: number): Promise<void> => {
    const task = {};
    while (Math.min(...turns) < 2) {
      await nextTurn(task);
      if (last !== number) turns[number]!++;
      last = number;
    }
  };
  await Promise.all([0, 1, 2].map(work));
  expect(Math.min(...turns)).toBeGreaterThanOrEqual(2);
});

it('goes on with the others while a task waits for something else', async () => {
  const order: string[] = [];
  const [first, second] = [{}, {}];
  const other = nextTurn(first).then(async () => {
    order.push('first');
    await done;
    await nextTurn(first);
    order.push('first again');
  });
  const done: Promise<unknown> = nextTurn(second).then(() => order.push('second'));
  await other;
  expect(order).toEqual(['first', 'second', 'first again']);
});
