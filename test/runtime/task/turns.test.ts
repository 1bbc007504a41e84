import { expect, it, onTestFinished, vi } from 'vitest';
import { nextTurn } from '../../../src/runtime/task/turns.js';
import { local, range } from '../../api/support.js';

vi.mock(import('../../../src/runtime/task/turns.js'), { spy: true });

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

it('lets a task run batch after batch for 25 ms before the next task has its turn', async () => {
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  let order = '';
  const work = async (name: string): Promise<void> => {
    const task = {};
    for (let batch = 0; batch < 6; batch++) {
      await nextTurn(task);
      order += name;
      now += 10;
    }
  };
  await Promise.all(['a', 'b'].map(work));
  expect(order).toBe('aaabbbaaabbb');
});

it('is asked for turns by a task that has a backlog', async () => {
  vi.mocked(nextTurn).mockClear();
  await local().fromCollection(range(20_000)).executeAndCollect();
  expect(nextTurn).toHaveBeenCalled();
});
