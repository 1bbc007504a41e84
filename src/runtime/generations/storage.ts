import { KeyshedError } from '../../base/errors.js';
import { count, show } from '../../base/show.js';
import type { Log } from '../../contracts/log.js';
import { keyGroupsOf, type TaskRef, tasksOf } from '../../plan/manifest.js';
import type { CheckpointHome } from '../checkpoints/checkpoints.js';
import { Journal } from '../checkpoints/journal.js';
import type { Generation } from '../context/generation.js';
import type { JobAccess } from '../context/job-context.js';
import { JobNames } from '../context/names.js';
import { MAX_EXCHANGE_MESSAGE_BYTES } from '../exchange/exchange-format.js';

/**
 * The configuration of a job's own topics. Keyshed trims them itself. Kafka's retention must be off, or a job that is
 * stopped for a long time would lose records.
 */
const PRIVATE_TOPIC = {
  'cleanup.policy': 'delete',
  'retention.ms': '-1',
  'retention.bytes': '-1',
  'segment.bytes': String(64 * 1024 * 1024),
  'max.message.bytes': String(MAX_EXCHANGE_MESSAGE_BYTES),
  'unclean.leader.election.enable': 'false',
};

/** Creates one of the job's own topics unless it exists, checks its retention, and returns its number of partitions. */
export async function ensurePrivateTopic(log: Log, topic: string, partitions: number): Promise<number> {
  const found = await log.ensureTopic({ topic, partitions, config: PRIVATE_TOPIC });
  const {
    'retention.ms': millis = '-1',
    'retention.bytes': bytes = '-1',
    'cleanup.policy': policy = 'delete',
  } = found.config;
  if (millis === '-1' && bytes === '-1' && policy === 'delete') return found.partitions;
  throw new KeyshedError(
    'PLAN_MISMATCH',
    `Topic ${topic} exists, but its job needs it with cleanup.policy=delete, retention.ms=-1 and retention.bytes=-1. ` +
      'Change it or delete it, and start the job again.',
  );
}

/** The topics, Redis keys and transactional ids of one generation of a job. */
export class GenerationStorage {
  readonly names: JobNames;
  private readonly tasks: TaskRef[];

  constructor(
    private readonly job: JobAccess,
    private readonly generation: Generation,
  ) {
    this.names = new JobNames(job.names.job, generation.generation);
    this.tasks = tasksOf(generation.manifest);
  }

  /** Where each task's checkpoints are stored, by task number. */
  homes(owner: string): CheckpointHome[] {
    return this.tasks.map((_, index) => this.home(index, owner));
  }

  home(index: number, owner: string): CheckpointHome {
    const task = this.tasks[index]!;
    const { log, store, logger, tuning, signal, jobName } = this.job;
    const { names } = this;
    return {
      log,
      store,
      logger,
      owner,
      label: `Job ${show(jobName)}, task ${task.stage.id}[${task.subtask}]`,
      stage: { job: names.stored, stage: task.stage.id },
      keyGroups: keyGroupsOf(task),
      journal: new Journal(log, { topic: names.journal, partition: index + 1 }, tuning.journalMargin, signal),
      transactionalId: names.transactionalId(index + 1),
    };
  }

  async create(): Promise<void> {
    const create = async ({ topic, partitions }: { topic: string; partitions: number }): Promise<void> => {
      if ((await ensurePrivateTopic(this.job.log, topic, partitions)) >= partitions) return;
      throw new KeyshedError(
        'PLAN_MISMATCH',
        `Topic ${topic} exists, but its job needs it with ${count(partitions, 'partition')}. Delete it, and start the job again.`,
      );
    };
    await Promise.all(this.topics().map(create));
  }

  async checkExists(): Promise<void> {
    for (const { topic } of this.topics()) {
      if (await this.job.log.describeTopic(topic)) continue;
      throw new KeyshedError(
        'STATE_LOST',
        `Topic ${topic} of job ${show(this.job.jobName)} was deleted, with the records in transit. Restore a savepoint, or reset the job.`,
      );
    }
  }

  /** Fences all tasks of the generation. After this, no task that was running can commit. */
  async fence(): Promise<void> {
    await Promise.all(
      this.homes('').map(async ({ transactionalId }) => (await this.job.log.openWriter(transactionalId)).close()),
    );
  }

  /**
   * Removes the generation's topics and Redis keys. The topic that holds the job log stays, with its journals emptied.
   */
  async drop(): Promise<void> {
    const { log, store } = this.job;
    const { jobLog, stored } = this.names;
    await store.dropJob(stored);
    const drop = async ({ topic }: { topic: string }): Promise<void> => {
      if (topic !== jobLog.topic) return log.deleteTopic(topic);
      const ends = await log.offsets(topic, 'end');
      await Promise.all(
        ends.map((end, partition) => partition !== jobLog.partition && log.trim({ topic, partition }, end)),
      );
    };
    await Promise.all(this.topics().map(drop));
  }

  private topics(): { topic: string; partitions: number }[] {
    const { names } = this;
    const { manifest, generation } = this.generation;
    const byTask = [names.journal, ...(generation === '' ? [] : [names.carried])];
    return [
      ...byTask.map((topic) => ({ topic, partitions: this.tasks.length + 1 })),
      ...manifest.exchanges.map(({ id, receivers }) => ({ topic: names.exchange(id), partitions: receivers })),
    ];
  }
}
