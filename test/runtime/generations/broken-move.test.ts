import { expect, it } from 'vitest';
import type { Log, SealedTransaction } from '../../../src/contracts/log.js';
import { overriding } from '../support/faults.js';
import { stoppedTotal } from '../support/running-total.js';

/** As a process that dies just before a task's commit: it commits and aborts nothing more. */
function dyingInACommit(log: Log, leftOpen: SealedTransaction[]): Log {
  return overriding(log, {
    async openWriter(id) {
      const writer = await log.openWriter(id);
      return overriding(writer, {
        close: async () => {},
        seal() {
          const transaction = writer.seal();
          const isJobLog = id.endsWith('.0');
          if (isJobLog && leftOpen.length === 0) return transaction;
          return overriding(transaction, {
            async commit() {
              await transaction.flush();
              leftOpen.push(transaction);
              throw new Error('Dead');
            },
          });
        },
      });
    },
  });
}

it('ends, and does not wait for, the transactions that a process left open when it died moving the state', async () => {
  const { backend, feed, at } = await stoppedTotal();

  const leftOpen: SealedTransaction[] = [];
  await expect(at(3).start({ ...backend, log: dyingInACommit(backend.log, leftOpen) }).done).rejects.toThrow('Dead');
  feed.addValues([4]).end();
  await at(3).start(backend).done;

  expect(await at(3).output(backend.log)).toEqual([1, 3, 7]);
  for (const transaction of leftOpen) await expect(transaction.commit()).rejects.toMatchObject({ code: 'FENCED' });
});
