import type { Random } from '../../conformance/random.js';
import type { PartitionState } from '../checks/observer.js';
import type { Rig } from '../rig/rig.js';
import { TOPICS } from '../workload.js';
import { ensure, type Fault } from './fault.js';

const BROKERS = [1, 2, 3];
/**
 * The kinds of topic whose leaders the faults disturb. The leaders of the first two are the coordinators of
 * transactions and of groups.
 */
const ROLES = [
  /^__transaction_state$/,
  /^__consumer_offsets$/,
  /\.journal$/,
  /\.exchange\./,
  RegExp(`^${TOPICS.keyed}$`),
];

/** Picks one partition of each kind of topic in `ROLES`. */
async function choosePartitions({ observer }: Rig, random: Random): Promise<PartitionState[]> {
  const all = (await observer.partitions()).sort((a, b) => a.topic.localeCompare(b.topic) || a.partition - b.partition);
  return ROLES.map((role) => random.pick(all.filter(({ topic }) => role.test(topic))));
}

/** Makes the broker the partition's leader, and resolves once it is. */
function lead({ java, watch }: Rig, { topic, partition }: PartitionState, broker: number): Promise<void> {
  const replicas = [broker, ...BROKERS.filter((other) => other !== broker)];
  return watch.wait(`broker ${broker} to lead ${topic}`, java.moveLeader(topic, partition, replicas));
}

function allInSync({ observer, watch }: Rig): Promise<void> {
  const holds = async () => (await observer.partitions()).every(({ inSync }) => inSync === BROKERS.length);
  return watch.until('all replicas to be in sync', holds, { limit: 120_000, every: 300 });
}

export const BROKER_FAULTS: Fault[] = [
  {
    kind: 'move-leaders',
    share: 6,
    needs: 'three brokers',
    async strike(rig, random) {
      await allInSync(rig);
      const partitions = await choosePartitions(rig, random);
      for (const one of partitions) await lead(rig, one, random.pick(BROKERS.filter((id) => id !== one.leader)));
      return partitions.map(({ topic, partition }) => `${topic}-${partition}`).join(', ');
    },
  },
  {
    kind: 'kill-broker',
    share: 3,
    needs: 'three brokers',
    async strike(rig, random, turn) {
      const { kafka, observer, checker, watch } = rig;
      const broker = BROKERS[turn % BROKERS.length]!;
      await allInSync(rig);
      for (const one of await choosePartitions(rig, random)) await lead(rig, one, broker);
      const led = async () => (await observer.partitions()).filter(({ leader }) => leader === broker).length;
      const before = await led();
      ensure(before > 0, `Broker ${broker} leads nothing.`);
      await kafka.kill(broker);
      await watch.until(`others to take over from broker ${broker}`, async () => (await led()) === 0, { every: 300 });
      await checker.progress();
      await kafka.restart(broker);
      await allInSync(rig);
      return `broker ${broker}, the leader of ${before} partitions, is back once the jobs have gone on without it`;
    },
  },
];
