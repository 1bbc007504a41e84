import { randomBytes } from 'node:crypto';

export const KAFKA_VERSION = '4.1.1';
export const KAFKA_READY = /Kafka Server started/;
export const KAFKA_HEAP = ['-Xms256m', '-Xmx1g'];

export type Settings = Record<string, string | number | boolean>;

export function toProperties(settings: Settings): string {
  return Object.entries(settings)
    .map(([name, value]) => `${name}=${value}\n`)
    .join('');
}

/** Sixteen bytes in base64url. The first is fixed, because a leading dash would be read as an option. */
export function newClusterId(): string {
  return randomBytes(16).fill(0, 0, 1).toString('base64url');
}

/** The nodes that are also controllers. A quorum of three survives the loss of one. Two would be no safer than one. */
export function controllerIds(count: number): number[] {
  return count < 3 ? [1] : [1, 2, 3];
}

/** Settings for three brokers or more: if one is killed, the others soon take over, and lose no acknowledged record. */
const SURVIVING: Settings = {
  'default.replication.factor': 3,
  'min.insync.replicas': 2,
  'transaction.state.log.min.isr': 2,
  // A killed broker leads its partitions, and cannot start again, until its session has timed out.
  'broker.session.timeout.ms': 4000,
  'broker.heartbeat.interval.ms': 250,
  'replica.fetch.backoff.ms': 100,
};

/**
 * The settings of node `id` (from 1) of `count`, apart from its addresses.
 * Retention and size limits keep Kafka's defaults, so that tests meet what users meet.
 */
export function nodeSettings(id: number, count: number): Settings {
  const replicas = Math.min(count, 3);
  return {
    'node.id': id,
    'process.roles': controllerIds(count).includes(id) ? 'broker,controller' : 'broker',
    'controller.listener.names': 'CONTROLLER',
    'auto.create.topics.enable': false,

    'offsets.topic.replication.factor': replicas,
    'transaction.state.log.replication.factor': replicas,
    'transaction.state.log.min.isr': 1,
    'share.coordinator.state.topic.replication.factor': replicas,
    'share.coordinator.state.topic.min.isr': 1,

    // The first group and the first transaction wait for these topics, which have 50 partitions by default.
    'offsets.topic.num.partitions': 3,
    'transaction.state.log.num.partitions': 3,
    'group.initial.rebalance.delay.ms': 0,
    'group.min.session.timeout.ms': 1000,
    'transaction.abort.timed.out.transaction.cleanup.interval.ms': 1000,

    // A leader stays where a test put it, and a broker starved of CPU is not taken for dead.
    'auto.leader.rebalance.enable': false,
    'broker.session.timeout.ms': 60_000,

    // By default each partition maps 20 MB of index files, and the cleaner takes 128 MB of the heap.
    'log.index.size.max.bytes': 256 << 10,
    'log.cleaner.dedupe.buffer.size': 16 << 20,
    'log.segment.delete.delay.ms': 1000,

    ...(count >= 3 && SURVIVING),
  };
}
