import { setTimeout as sleep } from 'node:timers/promises';
import { openFeed } from '../harness/fill.js';
import { CAUGHT_UP_COMMIT_MILLIS, runPass } from '../harness/pass.js';
import type { Worker } from '../harness/worker.js';
import { medianOf, type Run, runsOf } from '../report/results.js';
import { type Expected, expectedOf } from '../workloads/expected.js';
import { CLOSING_RECORDS, RECORDS_PER_MILLI, START } from '../workloads/generators.js';
import { FIRST_HALF } from '../workloads/workloads.js';
import type { Session } from './session.js';

/** These records are written before the timed feed begins. Their output shows that the job is running. */
const OPENING_RECORDS = 10_000;
/** The first seconds of the timed feed are not measured. */
const SETTLING_SECONDS = 2;
const FEED_MILLIS = 10;

/** Measures latency under a steady load. All systems get the same load: half the throughput of the slowest. */
export async function measureLatency(session: Session, workers: readonly Worker[]): Promise<void> {
  if (workers.length === 0) return;
  const { options, saved } = session;
  const workload = FIRST_HALF.name;
  const rates = workers.map(({ of }) =>
    medianOf(runsOf(saved.runs, 'throughput', of.system, workload), 'recordsPerSecond')!,
  );
  const rate = Math.round(Math.min(...rates) / 2);
  const records =
    OPENING_RECORDS +
    Math.ceil((rate * (SETTLING_SECONDS + options.seconds)) / CLOSING_RECORDS) * CLOSING_RECORDS +
    CLOSING_RECORDS;
  const expected = await expectedOf(FIRST_HALF, records);
  await session.alternate(workers, options.rounds, (worker) =>
    session.attempt({ measure: 'latency', workload, system: worker.of.system }, () =>
      underLoad(session, worker, rate, records, expected),
    ),
  );
}

/**
 * Feeds records at `rate` a second, and measures their delays. A delay counts from when the record was due to be
 * written, so a feed that falls behind cannot hide it.
 */
async function underLoad(
  { rig }: Session,
  worker: Worker,
  rate: number,
  records: number,
  expected: Expected,
): Promise<Run['figures']> {
  const input = { topic: rig.newName(), records };
  const feed = await openFeed(rig.log, FIRST_HALF.input, input);
  const [from, to, start, density] = [
    OPENING_RECORDS + SETTLING_SECONDS * rate,
    records - CLOSING_RECORDS,
    START,
    RECORDS_PER_MILLI,
  ];
  const delays = new Float32Array(to - from);
  let [begun, count, feedLagMillis] = [0, 0, 0];
  const dueAt = (index: number): number => begun + ((index - OPENING_RECORDS) * 1000) / rate;
  try {
    await runPass(rig, worker, {
      input,
      expected,
      commitMillis: CAUGHT_UP_COMMIT_MILLIS,
      seen(timestamp, now) {
        // An output record keeps its input's timestamp. Ten records share each timestamp, so that gives its index to
        // within ten.
        const index = (timestamp - start) * density;
        if (index >= from && index < to) delays[count++] = now - dueAt(index);
      },
      async beside(output, until) {
        await feed.writeUpTo(OPENING_RECORDS);
        await until(() => output.digest.count >= OPENING_RECORDS);
        begun = Date.now();
        let written = OPENING_RECORDS;
        const step = async (): Promise<void> => {
          const [before, tick] = [written, sleep(FEED_MILLIS)];
          written = Math.min(records, OPENING_RECORDS + Math.floor(((Date.now() - begun) * rate) / 1000));
          await feed.writeUpTo(written);
          if (before >= from) feedLagMillis = Math.max(feedLagMillis, Date.now() - dueAt(before));
          await tick;
        };
        await until(() => written === records, step);
      },
    });
  } finally {
    await feed.close();
    await rig.remove(input.topic);
  }
  if (count < delays.length - density) throw new Error("The output does not carry its input's timestamps.");
  const sorted = delays.subarray(0, count).sort();
  const quantile = (share: number): number => sorted[Math.ceil(share * count) - 1]!;
  return { p99Millis: quantile(0.99), p50Millis: quantile(0.5), recordsPerSecond: rate, feedLagMillis };
}
