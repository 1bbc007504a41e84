// Faults that hit while input partitions are idle. The load also falls silent at random during all other faults.
import type { Random } from '../../conformance/random.js';
import type { Rig } from '../rig/rig.js';
import { DISORDER, REMINDER_DELAY } from '../workload.js';
import type { Fault } from './fault.js';

/** Sends bursts without a pause, until the watermark is past the timers of all earlier payments. */
function sendAhead({ load, watch }: Rig): Promise<void> {
  const target = load.highestWatermark + DISORDER + REMINDER_DELAY;
  return watch.until('the load to go on', () => {
    load.hurry();
    return load.watermark > target;
  });
}

/**
 * Silences one or two partitions, and returns their names. It waits until timers have fired that lie beyond all records
 * so far, which shows that every job has counted those partitions as idle.
 */
async function goIdle(rig: Rig, random: Random): Promise<string> {
  const partitions = rig.load.silence(random);
  await sendAhead(rig);
  await rig.checker.caughtUp();
  return `partition ${partitions.join(' and ')}`;
}

/** Ends the silence, and lets the other partitions' watermarks pass the first records of those that return. */
function returnWithBacklog(rig: Rig): Promise<void> {
  rig.load.endSilence();
  return sendAhead(rig);
}

export const IDLENESS_FAULTS: Fault[] = [
  {
    kind: 'idle-through-takeover',
    share: 3,
    async strike(rig, random) {
      const silent = await goIdle(rig, random);
      const worker = await rig.fleet.pick(random);
      await rig.fleet.end(worker, 'SIGKILL');
      await rig.checker.progress();
      rig.load.endSilence();
      return `${silent} silent until the tasks of ${worker.name} have moved`;
    },
  },
  {
    kind: 'return-in-takeover',
    share: 4,
    async strike(rig, random) {
      const silent = await goIdle(rig, random);
      const worker = await rig.fleet.pick(random);
      await rig.fleet.end(worker, 'SIGKILL');
      await returnWithBacklog(rig);
      return `${silent} back as ${worker.name} dies`;
    },
  },
  {
    kind: 'return-while-frozen',
    share: 3,
    async strike(rig, random) {
      const silent = await goIdle(rig, random);
      const worker = await rig.fleet.pick(random);
      worker.child.kill('SIGSTOP');
      await returnWithBacklog(rig);
      worker.child.kill('SIGCONT');
      return `${silent} back while ${worker.name} is frozen`;
    },
  },
  {
    kind: 'return-while-stopped',
    share: 3,
    quick: true,
    async strike(rig, random) {
      const silent = await goIdle(rig, random);
      const signal = random.pick(['SIGTERM', 'SIGKILL']);
      await rig.fleet.endAll(signal);
      await returnWithBacklog(rig);
      return `${silent} back after a ${signal} to all workers`;
    },
  },
];
