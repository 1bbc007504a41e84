import { appendFileSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Random } from '../conformance/random.js';
import type { Fault } from './faults/fault.js';
import { wipeBeyondRepair } from './faults/redis.js';
import { type Rig, startRig } from './rig/rig.js';
import { Watch } from './rig/watch.js';
import { schedule } from './schedule.js';

/** A run fails if it takes longer than this many milliseconds, plus `TIME_PER_FAULT` for each fault. */
const BASE_TIME = 300_000;
const TIME_PER_FAULT = 15_000;
/** How many milliseconds of the journals are kept once trimming begins. No rollback of Redis reaches back that far. */
const TRIMMED_JOURNAL = 120_000;

export interface ChaosOptions {
  /** Determines the payments, the faults and their order. The timing still varies from run to run. */
  seed: string;
  kinds: readonly Fault[];
  count: number;
  print(line: string): void;
}

export interface ChaosReport {
  /** The faults that the jobs survived, each with the seconds until they had recovered. */
  passed: { kind: string; seconds: number }[];
  payments: number;
  results: number;
  /** What went wrong, and where the logs are kept. */
  failure?: string;
}

export async function runChaos({ seed, kinds, count, print }: ChaosOptions): Promise<ChaosReport> {
  const folder = mkdtempSync(join(tmpdir(), 'keyshed-chaos-'));
  const faults = schedule(kinds, count, new Random(seed));
  const brokers = faults.some(({ needs }) => needs === 'three brokers') ? 3 : 1;
  const watch = new Watch();
  const closers: (() => unknown)[] = [];
  const passed: ChaosReport['passed'] = [];
  const note = (line: string) => appendFileSync(join(folder, 'faults.log'), `${new Date().toISOString()} ${line}\n`);
  let doing = 'the start';
  let rig: Rig | undefined;
  let failure: string | undefined;

  const pass = async (kind: string, work: (turn: number) => Promise<string>): Promise<void> => {
    note((doing = `fault ${passed.length + 1}, ${kind}`));
    const since = performance.now();
    const what = await work(passed.filter((earlier) => earlier.kind === kind).length);
    const seconds = (performance.now() - since) / 1000;
    passed.push({ kind, seconds });
    note(what);
    print(`${String(passed.length).padStart(4)} ${seconds.toFixed(1).padStart(5)} s  ${kind.padEnd(26)} ${what}`);
  };

  const play = async (rig: Rig): Promise<void> => {
    const { fleet, load, checker } = rig;
    load.start();
    await fleet.fill();
    await checker.progress();

    const lastWipe = faults.findLastIndex(({ needs }) => needs === 'whole journals');
    for (const [index, { kind, strike }] of faults.entries()) {
      if (index === lastWipe + 1) fleet.keepJournalsFor(TRIMMED_JOURNAL);
      await pass(kind, async (turn) => {
        // Send a burst now, so that the fault hits while records are in flight.
        load.hurry();
        const what = await strike(rig, new Random(`${seed}/${index}`), turn);
        await Promise.all([fleet.fill(), checker.progress()]);
        await checker.transactionsEnd('coordinators');
        return what;
      });
      rig.kafkaProxy.seen.length = 0;
    }

    doing = 'the comparison with the batch';
    await load.finish();
    await checker.caughtUp();
    await checkAtRest(rig);

    load.start();
    await pass('redis-wipe-beyond-journal', async () => {
      const what = await wipeBeyondRepair(rig);
      await load.pause();
      await checkAtRest(rig);
      return what;
    });
  };

  try {
    rig = await startRig({ seed, brokers, folder, watch, defer: (close) => closers.unshift(close) });
    await watch.wait('the end of the run', play(rig), BASE_TIME + count * TIME_PER_FAULT);
  } catch (error) {
    failure = `Seed ${seed} failed at ${doing}: ${(error as Error).message}\nThe logs are in ${folder}`;
  }
  watch.fail(new Error('The run is over.'));
  for (const close of closers) await Promise.allSettled([close()]);
  if (failure === undefined) rmSync(folder, { recursive: true });
  return { passed, payments: rig?.load.payments.length ?? 0, results: rig?.checker.ledger.size ?? 0, failure };
}

/** Once no transaction is open, a new reader sees the final output. The checker must have seen all of it too. */
async function checkAtRest({ checker, java }: Rig): Promise<void> {
  await checker.transactionsEnd('coordinators');
  await checker.transactionsEnd('partitions');
  await checker.seesAll(java);
}
