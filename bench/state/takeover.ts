import { type ChildProcess, fork } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { Wakeup } from '../../dist/src/base/wakeup.js';
import type { Log } from '../../dist/src/contracts/log.js';

const ROUNDS = 7;
const TIMEOUT_MILLIS = 30 * 60_000;

export interface StateRun {
  brokers: string;
  redisUrl: string;
  name: string;
  keys: number;
}

/**
 * Fills a job's state, and then several times kills its worker, writes one record, and starts a new worker. Returns,
 * for each round, the milliseconds from the new worker's assignment to that record's committed result. The session
 * timeout before the assignment is left out, because it would hide any difference.
 */
export async function takeovers(log: Log, run: StateRun): Promise<number[]> {
  const probes = { topic: `${run.name}-probes`, partition: 0 };
  const output = { topic: run.name, partition: 0 };
  for (const { topic } of [probes, output]) await log.ensureTopic({ topic, partitions: 1 });
  const writer = await log.openWriter(probes.topic);
  const appender = await writer.appender(probes);
  const wakeup = new Wakeup();
  const reader = log.read(output, 0, wakeup.wake);

  let worker!: ChildProcess;
  const start = async (): Promise<number> => {
    const env = { ...process.env, KEYSHED_LOG_LEVEL: 'info' };
    const args = [JSON.stringify({ ...run, probes: probes.topic })];
    worker = fork(new URL('worker.mjs', import.meta.url), args, {
      env,
      execArgv: [],
      silent: true,
      timeout: TIMEOUT_MILLIS,
    });
    for await (const line of createInterface(worker.stderr!)) if (line.includes('this one runs')) break;
    worker.stderr!.resume();
    return performance.now();
  };
  const expectResult = async (expected: string): Promise<void> => {
    for (; worker.exitCode === null && worker.signalCode === null; await wakeup.sleep(1000)) {
      const records = reader.take();
      if (!records?.next()) continue;
      const text = records.bytes.toString('utf8', records.valueStart, records.valueEnd);
      if (text === expected) return;
      throw new Error(`Expected ${expected}, but the job wrote ${text}.`);
    }
    throw new Error('The worker has ended.');
  };
  const kill = async (): Promise<void> => void (worker.kill('SIGKILL') && (await once(worker, 'exit')));

  try {
    await start();
    await expectResult(JSON.stringify({ user: `user-${run.keys - 1}`, visits: 2 }));
    const millis = [];
    for (let round = 0; round < ROUNDS; round++) {
      await kill();
      const user = `user-${Math.floor((run.keys * round) / ROUNDS)}`;
      appender.append(null, JSON.stringify({ user, report: true }), Date.now());
      await writer.seal().commit();
      const assigned = await start();
      await expectResult(JSON.stringify({ user, visits: 3 }));
      millis.push(performance.now() - assigned);
    }
    return millis;
  } finally {
    await kill();
    reader.close();
    await writer.close();
  }
}
