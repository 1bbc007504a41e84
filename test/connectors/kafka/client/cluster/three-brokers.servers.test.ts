import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { Cluster } from '../../../../../connectors/kafka/client/cluster/cluster.js';
import { Network } from '../../../../../connectors/kafka/client/cluster/network.js';
import { DEFAULT_TIMING } from '../../../../../connectors/kafka/client/cluster/timing.js';
import { findCoordinator } from '../../../../../connectors/kafka/client/protocol/admin-requests.js';
import { createLogger } from '../../../../../src/base/logger.js';
import { type Kafka, startKafka } from '../../../../services/index.js';
import { NamedMember } from '../../../../support/group-member.js';
import { JavaClient } from '../../../../support/java-client.js';
import type { Exchange } from '../../../../support/kafka-proxy.js';
import { commit, readValues, send, Tail } from '../../../../support/log-records.js';
import { unique } from '../../../../support/unique.js';
import { failure, type Rig, rig, SOON } from '../rig.js';

let kafka: Kafka;
let java: JavaClient;
beforeAll(async () => {
  kafka = await startKafka({ brokers: 3 });
  java = await JavaClient.start(kafka.brokers);
});
afterAll(async () => {
  await java?.close();
  await kafka?.stop();
});

/** A new name whose coordinator is that broker. */
async function coordinatedBy(broker: number, kind: 'group' | 'transaction'): Promise<string> {
  const network = new Network({ clientId: 'test', logger: createLogger('silent') }, DEFAULT_TIMING);
  const cluster = new Cluster(network, kafka.brokers);
  let name = '';
  const coordinator = async (): Promise<number> =>
    (await cluster.ask(findCoordinator(kind, (name = unique(kind))))).coordinator.nodeId;
  await expect
    .poll(coordinator, SOON)
    .toBe(broker)
    .finally(() => network.close());
  return name;
}

/** One partition, led by broker 1. */
async function ledByFirst({ direct }: Rig): Promise<{ topic: string; partition: number }> {
  const topic = unique('cluster');
  await java.createTopic(topic, [[1, 2, 3]]);
  await direct.ensureTopic({ topic });
  return { topic, partition: 0 };
}

/** The reply with UNKNOWN_TOPIC_OR_PARTITION, where it is about `topic`. */
async function unaware(topic: string, { api, request, forward }: Exchange): Promise<Buffer> {
  const reply = await forward();
  if (api === 'Metadata' && request.includes(topic)) reply.writeInt16BE(3, reply.indexOf(topic) - 4);
  if (api === 'DescribeConfigs') reply.writeInt16BE(3, 8);
  return reply;
}

describe('with a broker that is behind', () => {
  it('a topic that it has not heard of is found all the same', async () => {
    const { proxy, log, topic: newTopic } = await rig({}, kafka.brokers);
    const { topic } = await newTopic();
    for (const behind of [1, 2, 3]) {
      proxy.rule = (exchange) => (exchange.broker === behind ? unaware(topic, exchange) : exchange.forward());
      expect(await log.describeTopic(topic)).toMatchObject({ partitions: 1 });
    }
  });

  it("and the others out of reach, a topic is missing only on the controller's word", async () => {
    const { proxy, log, direct, topic: newTopic } = await rig({ patienceMs: 2000 }, kafka.brokers);
    const { topic } = await newTopic();
    proxy.rule = (exchange) =>
      exchange.broker !== 1 && exchange.api === 'Metadata' ? 'cut' : unaware(topic, exchange);
    await expect(log.describeTopic(topic)).rejects.toMatchObject(failure('KAFKA_UNAVAILABLE'));
    const missing = unique('missing');
    await expect.poll(() => log.describeTopic(missing), SOON).toBeUndefined();
    expect(await direct.describeTopic(missing)).toBeUndefined();
  });

  it('and takes itself for the leader still, offsets do not go back and no input is lost', async () => {
    const setup = await rig({}, kafka.brokers);
    const { proxy, log, direct } = setup;
    const to = await ledByFirst(setup);
    const writer = await setup.writer(direct);
    // From its first answer to each request on, broker 1 says the same for ever.
    const frozen = new Map<string, Buffer>();
    proxy.rule = async ({ api, broker, request, forward }) => {
      if (broker !== 1) return forward();
      const key = `${api} ${request.toString('hex')}`;
      if (!frozen.has(key)) frozen.set(key, await forward());
      return frozen.get(key)!;
    };
    await log.offsets(to.topic, 'end');
    await expect.poll(() => [...frozen.keys()].join(), SOON).toContain(Buffer.from(to.topic).toString('hex'));
    await java.moveLeader(to.topic, 0, [2, 3, 1]);
    await commit(writer, to, ['a', 'b']);
    for (let round = 0; round < 10; round++) expect((await log.offsets(to.topic, 'end'))[0]).toBeGreaterThan(1);
    expect(await readValues(log, to, 1)).toEqual(['b']);
  });

  it('in its high watermark, a trim to a good offset succeeds', async () => {
    const { proxy, log, topic, writer } = await rig({}, kafka.brokers);
    const to = await topic();
    await commit(await writer(), to, ['a', 'b']);
    // The last two bytes are the partition's error code.
    void proxy.next('DeleteRecords', async ({ forward }) =>
      Buffer.concat([(await forward()).subarray(0, -1), Buffer.of(1)]),
    );
    await log.trim(to, 1);
    expect(await log.offsets(to.topic, 'earliest')).toEqual([1]);
  });
});

it('a reader follows its leader, and does not stay with a follower', async () => {
  const setup = await rig({}, kafka.brokers);
  const to = await ledByFirst(setup);
  let fetchedFrom = 0;
  setup.proxy.rule = ({ api, broker, forward }) => ((fetchedFrom = api === 'Fetch' ? broker : fetchedFrom), forward());
  await new Tail(setup.log, to).until(({ caughtUp }) => caughtUp);
  await java.moveLeader(to.topic, 0, [2, 3, 1]);
  await expect.poll(() => fetchedFrom, SOON).toBe(2);
});

it('everything goes on when a broker that leads and coordinates is killed, and when it comes back', async () => {
  const setup = await rig({}, kafka.brokers);
  const log = setup.direct;
  const [to, trimmed] = [await ledByFirst(setup), await ledByFirst(setup)];
  const [group, steadyId, abandonedId] = await Promise.all([
    coordinatedBy(1, 'group'),
    coordinatedBy(1, 'transaction'),
    coordinatedBy(1, 'transaction'),
  ]);
  const a = new NamedMember(log, group, 'a');
  await a.member.confirm();
  const steady = await log.openWriter(steadyId);
  await commit(steady, trimmed, ['old', 'kept']);
  await send(await log.openWriter(abandonedId), to, ['abandoned']);
  const open = await send(steady, to, ['open at the kill']);
  const written = ['open at the kill'];
  const tail = new Tail(log, to);

  let end = 0;
  const look = async (): Promise<void> => {
    const [info, [now = -1]] = await Promise.all([log.describeTopic(to.topic), log.offsets(to.topic, 'end')]);
    expect(info).toMatchObject({ partitions: 1, config: { 'min.insync.replicas': '2' } });
    expect(now).toBeGreaterThanOrEqual(end);
    end = now;
  };
  const write = async (): Promise<void> => {
    written.push(`number ${written.length}`);
    await commit(steady, to, written.slice(-1));
  };
  await look();

  await kafka.kill(1);
  const b = new NamedMember(log, group, 'b');
  await Promise.all([
    open.commit().then(write),
    log.openWriter(abandonedId),
    look(),
    log.trim(trimmed, 1),
    log.ensureTopic({ topic: unique('cluster'), partitions: 3 }),
    log.describeTopic(unique('missing')).then((info) => expect(info).toBeUndefined()),
    a.member.confirm(),
    expect.poll(() => [a.latest(), b.latest()], SOON).toEqual(['a of a,b', 'b of a,b']),
  ]);

  let back = false;
  const work = async (): Promise<void> => {
    do await Promise.all([write(), look(), new Promise((resolve) => setTimeout(resolve, 50))]);
    while (!back);
  };
  const restart = kafka.restart(1).then(() => java.moveLeader(to.topic, 0, [1, 2, 3]));
  await Promise.all([work(), restart.finally(() => (back = true))]);
  await work();

  await look();
  expect((await tail.to(end)).values).toEqual(written);
  expect((await java.readCommitted(to.topic)).map(({ value }) => value)).toEqual(written);
  expect(await readValues(log, trimmed, 1)).toEqual(['kept']);
  expect(await log.offsets(trimmed.topic, 'earliest')).toEqual([1]);
  expect([a.failures, b.failures]).toEqual([[], []]);
});
