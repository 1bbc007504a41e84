import { setTimeout as sleep } from 'node:timers/promises';
import type { Rig } from '../rig/rig.js';
import type { Step, Worker } from '../rig/worker.js';
import { intercept, isCommit, transactionalIdOf } from './connections.js';
import { ensure, type Fault } from './fault.js';

/** Waits for the worker to kill itself at the step, and returns a description of where that happened. */
export async function diesAt({ fleet }: Rig, worker: Worker, step: Step): Promise<string> {
  await fleet.ends(worker, 'SIGKILL');
  ensure(worker.tripped?.step === step, `${worker.name} was killed, but not ${step}.`);
  return whereTripped(worker);
}

function whereTripped({ name, tripped }: Worker): string {
  const { step, writer, checkpoint } = tripped!;
  return `${name} ${step} (${writer}${checkpoint ? `, checkpoint ${checkpoint}` : ''})`;
}

function killAt(kind: string, step: Step, quick = false): Fault {
  return {
    kind,
    share: 5,
    quick,
    async strike(rig, random) {
      const worker = await rig.fleet.pick(random);
      worker.order({ trap: { step, signal: 'SIGKILL' } });
      return diesAt(rig, worker, step);
    },
  };
}

/**
 * A worker that is frozen at the first step wakes up with a stale commit, and at the second with a stale write to
 * Redis. `undefined` freezes it at a random moment.
 */
const FREEZING_STEPS = ['before the Kafka commit', 'after the Kafka commit', undefined] as const;

export const WORKER_FAULTS: Fault[] = [
  killAt('kill-before-flush', 'before the output is flushed'),
  killAt('kill-before-commit', 'before the Kafka commit', true),
  {
    kind: 'kill-during-commit',
    share: 6,
    strike: (rig, _random, turn) =>
      intercept(rig, 'EndTxn', isCommit, async ({ request, forward }) => {
        const writer = transactionalIdOf(request);
        const worker = rig.fleet.owners.get(writer)!;
        await rig.fleet.end(worker, 'SIGKILL');
        const isLate = turn % 2 === 1;
        if (isLate) await rig.watch.until(`a successor of ${writer}`, () => rig.fleet.owners.get(writer) !== worker);
        await forward();
        return `${worker.name}, whose commit for ${writer} arrives after ${isLate ? 'the takeover' : 'its death'}`;
      }),
  },
  killAt('kill-after-commit', 'after the Kafka commit', true),
  killAt('kill-between-key-groups', 'between two key groups in Redis', true),
  killAt('kill-before-record', 'before the checkpoint record in Redis'),
  killAt('kill-after-record', 'after the checkpoint record in Redis'),
  {
    kind: 'kill-in-takeover',
    share: 3,
    async strike(rig, random) {
      const { fleet } = rig;
      // Stop one worker first, so that the new one is sure to be given tasks.
      await fleet.end(await fleet.pick(random), 'SIGTERM');
      const step = 'in a takeover';
      return diesAt(rig, fleet.start({ trap: { step, signal: 'SIGKILL' } }), step);
    },
  },
  {
    kind: 'kill-at-random',
    share: 8,
    async strike({ fleet }, random) {
      await sleep(random.int(0, 400));
      const workers = new Set([await fleet.pick(random), ...(random.chance(30) ? [await fleet.pick(random)] : [])]);
      await Promise.all(Array.from(workers, (worker) => fleet.end(worker, 'SIGKILL')));
      return Array.from(workers, ({ name }) => name).join(' and ');
    },
  },
  {
    kind: 'freeze',
    share: 6,
    quick: true,
    async strike({ fleet, checker, watch }, random, turn) {
      const worker = await fleet.pick(random);
      const step = FREEZING_STEPS[turn % FREEZING_STEPS.length];
      const held = (): number => [...fleet.owners.values()].filter((owner) => owner === worker).length;
      if (step) {
        worker.order({ trap: { step, signal: 'SIGSTOP' } });
        await watch.until(`${worker.name} to freeze ${step}`, () => worker.tripped);
      } else {
        await sleep(random.int(0, 400));
        worker.child.kill('SIGSTOP');
      }
      const before = held();
      await watch.until(`${worker.name} to be replaced`, () => held() < before);
      await checker.progress();
      const { length } = worker.log;
      worker.child.kill('SIGCONT');
      await watch.until(`${worker.name} to wake up`, () => worker.log.length > length);
      return `${step ? whereTripped(worker) : worker.name}, resumed once replaced`;
    },
  },
  {
    kind: 'join',
    share: 4,
    async strike({ fleet, checker }, random) {
      const { name } = fleet.start();
      await fleet.fill();
      await checker.progress();
      const leaver = await fleet.pick(random);
      await fleet.end(leaver, 'SIGTERM');
      return `${name} as the fourth, until ${leaver.name} leaves`;
    },
  },
  {
    kind: 'leave',
    share: 4,
    quick: true,
    async strike({ fleet, checker }, random) {
      const worker = await fleet.pick(random);
      await fleet.end(worker, 'SIGTERM');
      await checker.progress();
      return `${worker.name} exits with 0, and two go on`;
    },
  },
];
