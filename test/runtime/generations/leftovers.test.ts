import { expect, it } from 'vitest';
import { MemoryLog } from '../../../connectors/memory/memory-log.js';
import { ForgetfulStore, overriding } from '../support/faults.js';
import { stoppedTotal } from '../support/running-total.js';

it('removes the old generation at the next start, if the move broke off after its switch', async () => {
  const { log, store, feed, name, at, runUntil, output } = await stoppedTotal();
  const dropJob = () => Promise.reject(new Error('killed'));
  await expect(at(2).start({ log, store: overriding(store, { dropJob }) }).done).rejects.toThrow('killed');
  expect(await store.getRecord(name, 'checkpoint-1')).toBeDefined();

  feed.addValues([4]);
  await runUntil(2, 3);
  expect(await output()).toEqual([1, 3, 7]);
  expect(await store.getRecord(name, 'checkpoint-1')).toBeUndefined();
});

it('repairs a Redis that is rolled back to before a move, and removes the old generation again', async () => {
  const store = new ForgetfulStore();
  let writes = 0;
  const counted = overriding(store, {
    apply: (...args) => (writes++, store.apply(...args)),
    setRecord: (...args) => (writes++, store.setRecord(...args)),
    dropJob: (...args) => (writes++, store.dropJob(...args)),
  });
  const { feed, name, runUntil, output } = await stoppedTotal({ log: new MemoryLog(), store: counted });
  writes = 0;
  feed.addValues([4]);
  await runUntil(2, 3);
  store.forget(writes);
  expect(await store.getRecord(name, 'checkpoint-1')).toBeDefined();

  feed.addValues([8]);
  await runUntil(2, 4);
  expect(await output()).toEqual([1, 3, 7, 15]);
  expect(await store.getRecord(name, 'checkpoint-1')).toBeUndefined();
});
