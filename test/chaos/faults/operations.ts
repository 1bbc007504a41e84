import { execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import type { Rig } from '../rig/rig.js';
import { COMMAND_LINE, type Step } from '../rig/worker.js';
import { JOBS } from '../workload.js';
import { ensure, type Fault } from './fault.js';
import { diesAt } from './workers.js';

const PARALLELISMS = [2, 5, 3];
const MOVE_STEPS: Step[] = [
  'while copying the state',
  'before the switch is committed',
  'after announcing the move',
  'before removing the old generation',
];

const nextParallelism = ({ fleet }: Rig): number =>
  PARALLELISMS[(PARALLELISMS.indexOf(fleet.parallelism) + 1) % PARALLELISMS.length]!;

async function rescale(rig: Rig, signal: 'SIGTERM' | 'SIGKILL', step?: Step): Promise<string> {
  const { fleet } = rig;
  const from = fleet.parallelism;
  await fleet.endAll(signal);
  fleet.parallelism = nextParallelism(rig);
  const mover = step && fleet.start({ trap: { step, signal: 'SIGKILL' } });
  const killed = mover ? `, killing ${await diesAt(rig, mover, step)}` : '';
  await fleet.fill();
  const logs = [mover, ...fleet.alive].map((worker) => worker?.log).join('');
  for (const job of Object.values(JOBS)) ensure(logs.includes(`'${job}' moves its state`), `Job ${job} did not move.`);
  return `from ${from} to ${fleet.parallelism}${killed}`;
}

export const OPERATION_FAULTS: Fault[] = [
  { kind: 'rescale', share: 1, strike: (rig) => rescale(rig, 'SIGTERM') },
  { kind: 'rescale-after-kill', share: 1, quick: true, strike: (rig) => rescale(rig, 'SIGKILL') },
  {
    kind: 'rescale-interrupted',
    share: 4,
    strike: (rig, random, turn) =>
      rescale(rig, random.pick(['SIGTERM', 'SIGKILL']), MOVE_STEPS[turn % MOVE_STEPS.length]),
  },
  {
    kind: 'wrong-plan',
    share: 1,
    async strike(rig) {
      const worker = rig.fleet.start({ parallelism: nextParallelism(rig) });
      await rig.fleet.ends(worker, 4);
      ensure(worker.log.includes('"code":"PLAN_MISMATCH"'), `${worker.name} gave no PLAN_MISMATCH:\n${worker.log}`);
      return `${worker.name} is turned away`;
    },
  },
  {
    kind: 'savepoint',
    share: 3,
    async strike({ fleet, folder }, _random, turn) {
      const job = [JOBS.pipeline, JOBS.shuffleReader, JOBS.shuffleWriter][turn % 3]!;
      const file = join(folder, `savepoint-${turn}`);
      const options = { env: fleet.env, timeout: 60_000, killSignal: 'SIGKILL' } as const;
      await promisify(execFile)(process.execPath, [COMMAND_LINE, 'savepoint', job, file], options);
      return `${job}, ${statSync(file).size} bytes`;
    },
  },
];
