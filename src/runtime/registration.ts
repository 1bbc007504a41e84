import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { KeyshedError } from '../base/errors.js';
import { checkFormat, parseStoredJson } from '../base/serialization.js';
import { count, show } from '../base/show.js';
import { checkFits, type Manifest, manifestOf } from '../plan/manifest.js';
import type { Plan } from '../plan/plan.js';
import { MAX_EXCHANGE_MESSAGE_BYTES } from './exchange-format.js';
import type { Backend } from './job-setup.js';
import type { TopicPartition } from './log.js';
import type { JobNames } from './names.js';
import { readFirst } from './read-range.js';

const FORMAT = 1;
const JOB_ID = 'id';

/** Their readers trim these topics. No timer may, or a job that is stopped for long would lose records. */
const PRIVATE_TOPIC = {
  'cleanup.policy': 'delete',
  'retention.ms': '-1',
  'retention.bytes': '-1',
  'segment.bytes': String(64 * 1024 * 1024),
  'max.message.bytes': String(MAX_EXCHANGE_MESSAGE_BYTES),
  'unclean.leader.election.enable': 'false',
};

/** The first record of partition 0 of the journal topic, as JSON. */
interface Registration extends Manifest {
  readonly format: number;
  readonly jobId: string;
}

/** Ties a job's name to one plan and one pair of Kafka and Redis. */
export class JobRegistry {
  private readonly manifest: Manifest;
  private readonly partition: TopicPartition;

  constructor(
    private readonly backend: Backend,
    private readonly names: JobNames,
    private readonly plan: Plan,
    private readonly signal: AbortSignal,
  ) {
    this.manifest = manifestOf(plan);
    this.partition = { topic: names.journal, partition: 0 };
  }

  /** The job's id, if it has run before. Refuses a plan or servers that do not fit that run, and writes nothing. */
  async find(): Promise<string | undefined> {
    const { log, store } = this.backend;
    const { job, journal } = this.names;
    // Redis first: it learns the id after Kafka does, so a process that is registering just now cannot mislead this one.
    const idInStore = (await store.getRecord(job, JOB_ID))?.toString();
    const registration = (await log.describeTopic(journal)) && (await this.read());
    if (idInStore !== undefined && idInStore !== registration?.jobId) {
      throw new KeyshedError(
        'STATE_LOST',
        `Redis holds state of a job ${show(job)} whose journal is not in this Kafka cluster (topic ${journal}). ` +
          'Check that the brokers and the Redis are the ones that the job ran on, or run it under a new name.',
      );
    }
    if (!registration) return undefined;
    checkFits(job, registration, this.manifest);
    for (const { id } of this.plan.exchanges) {
      const topic = this.names.exchange(id);
      if (await log.describeTopic(topic)) continue;
      throw new KeyshedError(
        'STATE_LOST',
        `Topic ${topic} of job ${show(job)} was deleted, with the records in transit. Run the job under a new name.`,
      );
    }
    return registration.jobId;
  }

  /** Creates the job's topics and gives it an id, unless `find` gave one. Either way the Store then has the id. */
  async register(found: string | undefined): Promise<string> {
    const jobId = found ?? (await this.create());
    await this.backend.store.setRecord(this.names.job, JOB_ID, Buffer.from(jobId));
    return jobId;
  }

  /** Removes the job's state and private topics. */
  async drop(): Promise<void> {
    await this.backend.store.dropJob(this.names.job);
    await Promise.all(this.topics().map(({ topic }) => this.backend.log.deleteTopic(topic)));
  }

  private topics(): { topic: string; partitions: number }[] {
    const { names, plan } = this;
    return [
      { topic: names.journal, partitions: plan.stages.reduce((sum, stage) => sum + stage.parallelism, 1) },
      ...plan.exchanges.map(({ id, receiver }) => ({ topic: names.exchange(id), partitions: receiver.parallelism })),
    ];
  }

  private async create(): Promise<string> {
    const { log } = this.backend;
    await Promise.all(this.topics().map(({ topic, partitions }) => this.createTopic(topic, partitions)));
    const writer = await log.openWriter(this.names.transactionalId(0));
    try {
      // An earlier start may have died during its commit, which is settled only now.
      const earlier = await this.find();
      if (earlier !== undefined) return earlier;
      const registration: Registration = { format: FORMAT, jobId: randomUUID(), ...this.manifest };
      (await writer.appender(this.partition)).append(null, JSON.stringify(registration), Date.now());
      await writer.seal().commit();
      // The commit is answered before readers can see it, and Redis must not have the id before they do.
      return (await this.readCommitted()).jobId;
    } finally {
      await writer.close();
    }
  }

  private async createTopic(topic: string, partitions: number): Promise<void> {
    const found = await this.backend.log.ensureTopic({ topic, partitions, config: PRIVATE_TOPIC });
    const {
      'retention.ms': millis = '-1',
      'retention.bytes': bytes = '-1',
      'cleanup.policy': policy = 'delete',
    } = found.config;
    if (found.partitions >= partitions && millis === '-1' && bytes === '-1' && policy === 'delete') return;
    throw new KeyshedError(
      'PLAN_MISMATCH',
      `Topic ${topic} exists, but job ${show(this.names.job)} needs it with ${count(partitions, 'partition')}, ` +
        'cleanup.policy=delete, retention.ms=-1 and retention.bytes=-1. Change it or delete it, and start the job again.',
    );
  }

  private async readCommitted(): Promise<Registration> {
    for (;;) {
      const registration = await this.read();
      if (registration) return registration;
      await sleep(5, undefined, { signal: this.signal });
    }
  }

  private async read(): Promise<Registration | undefined> {
    const record = await readFirst(this.backend.log, this.partition, this.signal);
    if (!record) return undefined;
    const what = `The first record of topic ${this.names.journal}`;
    const registration = parseStoredJson(record.value, what) as Registration;
    checkFormat(registration.format, FORMAT, what);
    return registration;
  }
}
