// Computes the results that the jobs must give, from the whole input and with no streams, state or timers.
import { type Payment, REMINDER_DELAY, type Result, RESULT_TOPICS, seriesOf, TOPICS, WINDOW } from '../workload.js';

/** For each series (see `seriesOf`), the results that are due once event time has reached `watermark`. */
export function batchResults(payments: readonly Payment[], watermark: number): Map<string, Result[]> {
  const all = new Map<string, Result[]>();
  const add = (topic: string, series: Result[]) => series[0] && all.set(seriesOf(topic, series[0]), series);
  const balances: { branch: string; start: number; balance: number }[] = [];

  for (const [key, own] of groupBy(payments, ({ account }) => account)) {
    let balance = 0;
    const bookings = own.map(({ id, amount, time }, index): Result => {
      balance += amount;
      balances.push({ branch: key.slice(-1), start: time - (time % WINDOW), balance });
      return { kind: 'booking', key, sequence: index + 1, of: id, value: balance };
    });
    const reminders = own
      .toSorted((a, b) => a.time - b.time)
      .map(({ id, time }, at): Result => ({
        kind: 'reminder',
        key,
        sequence: at + 1,
        of: id,
        value: time + REMINDER_DELAY,
      }))
      .filter(({ value }) => value <= watermark);
    for (const topic of RESULT_TOPICS) for (const series of [bookings, reminders]) add(topic, series);
  }

  const closed = balances.filter(({ start }) => start + WINDOW - 1 <= watermark).sort((a, b) => a.start - b.start);
  for (const [key, own] of groupBy(closed, ({ branch }) => branch)) {
    const totals = Array.from(
      groupBy(own, ({ start }) => start),
      ([of, inWindow]): Result => ({
        kind: 'total',
        key,
        of,
        value: inWindow.reduce((sum, { balance }) => sum + balance, 0),
      }),
    );
    add(TOPICS.piped, totals);
  }
  return all;
}

function groupBy<T, K>(items: readonly T[], keyOf: (item: T) => K): Map<K, T[]> {
  const groups = new Map<K, T[]>();
  for (const item of items) {
    const key = keyOf(item);
    if (groups.get(key)?.push(item) === undefined) groups.set(key, [item]);
  }
  return groups;
}
