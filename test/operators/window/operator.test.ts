// The special window operators give the results of the general one, only sooner. The stack shows which operator ran.
import { EventTimeSessionWindows, SlidingEventTimeWindows, TumblingEventTimeWindows } from 'keyshed';
import { expect, it } from 'vitest';
import { from, timed } from '../../api/support.js';

it.each([
  ['tumbling', TumblingEventTimeWindows.of(10)],
  ['sliding', SlidingEventTimeWindows.of(10, 5)],
  ['plain-sessions', EventTimeSessionWindows.withGap(10)],
])('fires windows from %s.ts, and from the general operator if they allow lateness', async (file, assigner) => {
  const stackOfFiring = async (lateness: number): Promise<string | undefined> => {
    const stacks = await timed(from(1))
      .keyBy(() => 'key')
      .window(assigner)
      .allowedLateness(lateness)
      .apply(() => [new Error().stack!])
      .executeAndCollect();
    return stacks[0];
  };
  expect(await stackOfFiring(0)).toContain(`${file}.ts`);
  expect(await stackOfFiring(1)).toContain('triggered.ts');
});
