import { setTimeout as sleep } from 'node:timers/promises';
import { hasCode, KeyshedError, messageOf } from '../base/errors.js';
import { show } from '../base/show.js';
import type { Stage } from '../plan/plan.js';
import { type CheckpointHome, Checkpoints, hasSuccessor } from './checkpoints.js';
import { inTask } from './failure.js';
import type { JobSetup } from './job-setup.js';
import { Journal } from './journal.js';
import { Task, type TaskResult } from './task.js';

/** Long enough for a successor that has just fenced this process to commit its takeover. */
const RECOVERY_PAUSE = 1000;

export interface TaskAddress {
  readonly stage: Stage;
  readonly subtask: number;
  readonly journalPartition: number;
}

/**
 * Runs a task until it ends or the job stops. After a transaction with an unknown outcome it takes the task over again,
 * unless another process has done so: two that fenced each other in turn would never get anywhere.
 */
export async function supervise(job: JobSetup, address: TaskAddress, owner: string): Promise<TaskResult> {
  const home = homeOf(job, address, owner);
  for (;;) {
    try {
      const checkpoints = await Checkpoints.takeOver(home);
      if (checkpoints.restored) {
        const outlook = checkpoints.restored.ended ? 'had already read its input to the end at' : 'goes on from';
        job.logger.info(`${home.label} ${outlook} checkpoint ${checkpoints.applied}.`);
      }
      const task = new Task(job, address.stage, address.subtask, home.label, checkpoints);
      job.control.tasks.set(address, task);
      const result = await task.run();
      job.control.tasks.set(address, null);
      return result;
    } catch (thrown) {
      job.control.tasks.delete(address);
      const error = inTask(thrown, home.label);
      // To a replaced owner, its successor's writes and trims look like lost state and lost input.
      if (!hasCode(error, 'FENCED', 'KAFKA_UNAVAILABLE', 'STATE_LOST', 'INPUT_LOST')) throw error;
      const recoverable = error.code === 'FENCED' || error.code === 'KAFKA_UNAVAILABLE';
      if (recoverable) job.logger.warn(`${error.message} The task will recover from its last checkpoint.`);
      await checkOwnership(job, home);
      if (!recoverable) throw error;
    }
  }
}

async function checkOwnership({ logger, signal }: JobSetup, home: CheckpointHome): Promise<void> {
  for (;;) {
    await sleep(RECOVERY_PAUSE, undefined, { signal });
    try {
      if (!(await hasSuccessor(home))) return;
      break;
    } catch (error) {
      if (!hasCode(error, 'KAFKA_UNAVAILABLE')) throw inTask(error, home.label);
      logger.warn(`${home.label}: ${messageOf(error)}`);
    }
  }
  throw new KeyshedError(
    'FENCED',
    `${home.label}: another process has taken this task over, so this one stops. Run each job in one process at a time.`,
  );
}

function homeOf(job: JobSetup, { stage, subtask, journalPartition }: TaskAddress, owner: string): CheckpointHome {
  const { log, store, logger, names } = job;
  return {
    log,
    store,
    logger,
    owner,
    label: `Job ${show(job.jobName)}, task ${stage.id}[${subtask}]`,
    stage: { job: names.job, stage: stage.id },
    keyGroups: [...stage.owners.keys()].filter((group) => stage.owners[group] === subtask),
    journal: new Journal(
      log,
      { topic: names.journal, partition: journalPartition },
      job.tuning.journalMargin,
      job.signal,
    ),
    transactionalId: names.transactionalId(journalPartition),
  };
}
