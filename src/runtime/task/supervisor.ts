import { setTimeout as sleep } from 'node:timers/promises';
import { showDuration } from '../../base/duration.js';
import { hasCode, KeyshedError, messageOf } from '../../base/errors.js';
import { count } from '../../base/show.js';
import { type CheckpointHome, Checkpoints, hasSuccessor } from '../checkpoints/checkpoints.js';
import { inTask } from '../context/error-location.js';
import type { TaskSetup } from './task-setup.js';
import { Task, type TaskAddress, type TaskResult } from './task.js';

/** Milliseconds to wait before each attempt to find out whether a task may recover. */
const RECOVERY_PAUSE_MILLIS = 100;
/**
 * A task that has run for HEALTHY_MILLIS and committed HEALTHY_CHECKPOINTS checkpoints counts as healthy again, and its
 * earlier failures are forgotten.
 */
const HEALTHY_MILLIS = 10_000;
const HEALTHY_CHECKPOINTS = 3;
/**
 * Kafka aborts a transaction that stays open for a minute, and the task then finds itself fenced. A run that is fenced
 * after this long, with hardly any checkpoint, is taken to have hit that timeout. After MAX_STALLS such runs, the task
 * fails.
 */
const STALL_MILLIS = 55_000;
const MAX_STALLS = 3;

/**
 * Runs one task until it ends or is told to stop. After an error that a restart can mend, it starts the task again from
 * its last checkpoint. Any other error is thrown.
 */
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
      // This check must follow the takeover. A process that starts to replace the generation after the check will then
      // fence this task in turn, so the task cannot commit while its state is being copied.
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
        throw stalledError(home);
      // Any other error came from seeing the work of another owner. Its message would report a loss of data that did
      // not happen.
      const cause = hasCode(error, 'FENCED', 'KAFKA_UNAVAILABLE')
        ? messageOf(error)
        : `${home.label} was run by another worker in the meantime.`;
      logger.warn(`${cause} The task recovers from its last checkpoint.`);
    }
  }
}

/**
 * Decides whether the task should be taken over again after this error, which is so after a transaction with an unknown
 * outcome, or if another worker ran the task in the meantime.
 *
 * It first waits for the group to confirm that the task still belongs to this worker, because two workers that fenced
 * each other in turn would make no progress. If the task has been assigned elsewhere, this throws an AbortError.
 */
async function mayRecover(
  { logger, signal, ownership }: TaskSetup,
  home: CheckpointHome,
  error: unknown,
): Promise<boolean> {
  // If another worker owned the task for a while, its writes and trims look to this worker like lost state or lost
  // input. So those errors are final only if the journal shows no other owner.
  if (!hasCode(error, 'FENCED', 'KAFKA_UNAVAILABLE', 'STATE_LOST', 'INPUT_LOST', 'TOPIC_MISSING')) return false;
  for (;;) {
    await sleep(RECOVERY_PAUSE_MILLIS, undefined, { signal });
    try {
      await ownership.confirm();
      signal.throwIfAborted();
      if (error.code === 'FENCED' || error.code === 'KAFKA_UNAVAILABLE') return true;
      await ownership.checkCurrent(signal);
      return await hasSuccessor(home);
    } catch (checkError) {
      if (hasCode(checkError, 'TOPIC_MISSING')) return false;
      if (!hasCode(checkError, 'KAFKA_UNAVAILABLE')) throw inTask(checkError, home.label);
      logger.warn(`${home.label}: ${checkError.message}`);
    }
  }
}

function stalledError({ label }: CheckpointHome): KeyshedError {
  return new KeyshedError(
    'FUNCTION_FAILED',
    `${label}: Kafka has aborted its transaction ${MAX_STALLS} times in a row, because one batch takes over a minute. ` +
      'Move slow calls to AsyncDataStream.',
  );
}
