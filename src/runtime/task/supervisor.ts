import { setTimeout as sleep } from 'node:timers/promises';
import { showDuration } from '../../base/duration.js';
import { hasCode, KeyshedError, messageOf } from '../../base/errors.js';
import { count } from '../../base/show.js';
import { type CheckpointHome, Checkpoints, hasSuccessor } from '../checkpoints/checkpoints.js';
import { inTask } from '../context/error-location.js';
import type { TaskSetup } from './task-setup.js';
import { Task, type TaskAddress, type TaskResult } from './task.js';

const RECOVERY_PAUSE = 100;
/** A task that has run for this long and committed this often is healthy again, and its failures are forgotten. */
const HEALTHY_MILLIS = 10_000;
const HEALTHY_CHECKPOINTS = 3;
/** Kafka aborts a transaction after a minute. A task that is fenced this late with no progress has run into that. */
const STALL_MILLIS = 55_000;
const MAX_STALLS = 3;

/** Runs one task until it ends or is told to stop, starting it again from its last checkpoint where that can help. */
export async function supervise(job: TaskSetup, address: TaskAddress, home: CheckpointHome): Promise<TaskResult> {
  const { logger, signal, control, ownership } = job;
  const { restart } = job.tuning;
  let failures = 0;
  let stalls = 0;
  for (let first = true; ; first = false) {
    if (!first && job.meter) job.meter.restarts++;
    let attempt: { checkpoints: Checkpoints; from: number; since: number } | undefined;
    try {
      const checkpoints = await Checkpoints.takeOver(home);
      attempt = { checkpoints, from: checkpoints.applied, since: performance.now() };
      // After the fence, so that whoever begins to replace the generation later fences this task in turn.
      await ownership.checkCurrent(signal);
      if (checkpoints.restored) {
        const outlook = checkpoints.restored.ended ? 'had already read its input to the end at' : 'goes on from';
        logger.info(`${home.label} ${outlook} checkpoint ${checkpoints.applied}.`);
      }
      const task = new Task(job, address, home.label, checkpoints);
      control.tasks.set(address.task, task);
      const result = await task.run();
      if (result.ended) control.tasks.set(address.task, null);
      else control.tasks.delete(address.task);
      return result;
    } catch (thrown) {
      control.tasks.delete(address.task);
      job.meter?.enter('restarting');
      await attempt?.checkpoints.writer.close();
      const error = inTask(thrown, home.label);
      const ran = attempt ? performance.now() - attempt.since : 0;
      const progressed = attempt !== undefined && attempt.checkpoints.applied - attempt.from >= HEALTHY_CHECKPOINTS;
      if (progressed && ran >= HEALTHY_MILLIS) failures = stalls = 0;

      if (hasCode(error, 'FUNCTION_FAILED') && failures < restart.attempts) {
        const delay = Math.min(restart.delay * 2 ** failures++, restart.maxDelay);
        logger.warn(`${error.message} Restart ${failures} of ${restart.attempts} follows in ${showDuration(delay)}.`);
        await sleep(delay, undefined, { signal });
        await ownership.confirm();
        signal.throwIfAborted();
        continue;
      }
      if (hasCode(error, 'FUNCTION_FAILED') && failures > 0) error.message += ` (after ${count(failures, 'restart')})`;
      if (!(await mayRecover(job, home, error))) throw error;
      if (hasCode(error, 'FENCED') && !progressed && ran >= STALL_MILLIS && ++stalls === MAX_STALLS)
        throw stalled(home);
      // Any other error is only how a replaced owner sees its successor's work, and would report a loss that never was.
      const cause = hasCode(error, 'FENCED', 'KAFKA_UNAVAILABLE')
        ? messageOf(error)
        : `${home.label} was run by another worker in the meantime.`;
      logger.warn(`${cause} The task recovers from its last checkpoint.`);
    }
  }
}

/**
 * After an unknown outcome the task is taken over again, but only once the group has confirmed that it is still this
 * worker's: two that fenced each other in turn would never get anywhere. If it is not, this throws an AbortError.
 */
async function mayRecover(
  { logger, signal, ownership }: TaskSetup,
  home: CheckpointHome,
  error: unknown,
): Promise<boolean> {
  // To an owner that was replaced for a while, its successor's writes and trims look like lost state and lost input.
  if (!hasCode(error, 'FENCED', 'KAFKA_UNAVAILABLE', 'STATE_LOST', 'INPUT_LOST', 'TOPIC_MISSING')) return false;
  for (;;) {
    await sleep(RECOVERY_PAUSE, undefined, { signal });
    try {
      await ownership.confirm();
      signal.throwIfAborted();
      if (error.code === 'FENCED' || error.code === 'KAFKA_UNAVAILABLE') return true;
      await ownership.checkCurrent(signal);
      return await hasSuccessor(home);
    } catch (later) {
      if (hasCode(later, 'TOPIC_MISSING')) return false;
      if (!hasCode(later, 'KAFKA_UNAVAILABLE')) throw inTask(later, home.label);
      logger.warn(`${home.label}: ${later.message}`);
    }
  }
}

function stalled({ label }: CheckpointHome): KeyshedError {
  return new KeyshedError(
    'FUNCTION_FAILED',
    `${label}: Kafka has aborted its transaction ${MAX_STALLS} times in a row, because one batch takes over a minute. ` +
      'Move slow calls to AsyncDataStream.',
  );
}
