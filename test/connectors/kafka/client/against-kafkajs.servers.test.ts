// Each fault is dealt to stock kafkajs and to our client, on the same two brokers. The Java client is the judge.
// Should a later kafkajs pass one of these, that much of the reason for our own loops is gone.
import { setTimeout as sleep } from 'node:timers/promises';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { type Kafka, startKafka } from '../../../services/index.js';
import { JavaClient, type NewRecord } from '../../../support/java-client.js';
import { loseReply } from '../../../support/kafka-proxy.js';
import { commit, numbered, readValues, Tail } from '../../../support/log-records.js';
import { unique } from '../../../support/unique.js';
import { failure, gate, type Rig, rig, SOON } from './rig.js';
import { stockReader, stockTransaction } from './stock-kafkajs.js';

let kafka: Kafka;
let java: JavaClient;
beforeAll(async () => {
  kafka = await startKafka({ brokers: 2, settings: { 'log.cleaner.backoff.ms': 100 } });
  java = await JavaClient.start(kafka.brokers);
});
afterAll(async () => {
  await java?.close();
  await kafka?.stop();
});

const newRig = (): Promise<Rig> => rig({}, kafka.brokers);
const stored = async (topic: string): Promise<unknown[]> => (await java.readCommitted(topic)).map(({ value }) => value);

/** Partition 0 is led by broker 1 and partition 1 by broker 2. Both have a copy of each. */
async function splitTopic({ direct }: Rig): Promise<string> {
  const topic = unique('split');
  await java.createTopic(topic, [
    [1, 2],
    [2, 1],
  ]);
  await direct.ensureTopic({ topic });
  return topic;
}

interface Sender {
  send(...records: [partition: number, value: string][]): Promise<unknown>;
  commit(): Promise<void>;
}

/** Opens a transaction through the proxy, with a first record in each partition. */
async function openSender(client: 'kafkajs' | 'Keyshed', { proxy, writer }: Rig, topic: string): Promise<Sender> {
  let sender: Sender;
  if (client === 'kafkajs') {
    const transaction = await stockTransaction(proxy.brokers);
    sender = {
      send: (...records) =>
        transaction.send({ topic, messages: records.map(([partition, value]) => ({ partition, value })) }),
      commit: () => transaction.commit(),
    };
  } else {
    const own = await writer();
    const appenders = await Promise.all([0, 1].map((partition) => own.appender({ topic, partition })));
    const sealed = own.seal();
    sender = {
      send(...records) {
        for (const [partition, value] of records) sealed.append(appenders[partition]!, null, value, Date.now());
        return sealed.flush();
      },
      commit: () => sealed.commit(),
    };
  }
  await sender.send([0, '0:']);
  await sender.send([1, '1:']);
  return sender;
}

describe('writing', () => {
  it.each([
    ['kafkajs', 'loses its records', ['0:', 'a', '1:', 'moved']],
    ['Keyshed', 'follows it', ['0:', 'a', '1:', 'moved', 'b']],
  ] as const)(
    'when a leader moves to a broker that has already answered, %s %s',
    async (client, _outcome, expected) => {
      const own = await newRig();
      const topic = await splitTopic(own);
      const sender = await openSender(client, own, topic);
      const answered = gate();
      void own.proxy.next('Produce', ({ forward }) => forward().finally(answered.open), 1);
      void own.proxy.next(
        'Produce',
        async ({ forward }) => {
          await answered.opened;
          await java.moveLeader(topic, 1, [1, 2]);
          // A record that broker 2 acknowledges as a follower shows that it knows of the move.
          await java.produce(topic, [{ partition: 1, value: 'moved' }]);
          return forward();
        },
        2,
      );
      await sender.send([0, 'a'], [1, 'b']);
      await sender.commit();
      expect(await stored(topic)).toEqual(expected);
    },
  );

  async function oneFailsWhileTheOtherIsSlow(client: 'kafkajs' | 'Keyshed'): Promise<unknown[]> {
    const own = await newRig();
    const topic = await splitTopic(own);
    const sender = await openSender(client, own, topic);
    void own.proxy.next(
      'Produce',
      ({ request, forward }) => (request.write('X', request.indexOf('damaged once')), forward()),
      2,
    );
    const retried = own.proxy.next('Produce', ({ forward }) => forward(), 2);
    void own.proxy.next('Produce', ({ forward }) => Promise.race([retried, sleep(500)]).then(forward), 1);
    await sender.send([0, 'slow'], [1, 'damaged once']);
    await sender.commit();
    return stored(topic);
  }

  it("when one broker fails while another is slow, kafkajs commits the slow one's records twice", async () => {
    // kafkajs first asks a broker picked at random for metadata, and escapes the fault if that is the slow one.
    await expect
      .poll(() => oneFailsWhileTheOtherIsSlow('kafkajs'), SOON)
      .toEqual(['0:', 'slow', 'slow', '1:', 'damaged once']);
  });

  it("when one broker fails while another is slow, Keyshed commits each one's records once", async () => {
    expect(await oneFailsWhileTheOtherIsSlow('Keyshed')).toEqual(['0:', 'slow', '1:', 'damaged once']);
  });

  it.each([
    ['kafkajs', 'stores the first twice and loses the second', ['0:', 'a', 'a', '1:']],
    ['Keyshed', 'stores each once', ['0:', 'a', 'b', '1:']],
  ] as const)(
    'when an acknowledgement is lost with a second send waiting, %s %s',
    async (client, _outcome, expected) => {
      const own = await newRig();
      const topic = await splitTopic(own);
      const sender = await openSender(client, own, topic);
      const inFlight = own.proxy.next('Produce', loseReply);
      await Promise.all([sender.send([0, 'a']), inFlight.then(() => sender.send([0, 'b']))]);
      await sender.commit();
      expect(await stored(topic)).toEqual(expected);
    },
  );

  it('Keyshed writes and reads every record once and in order while the leader moves to and fro', async () => {
    const own = await newRig();
    const to = { topic: await splitTopic(own), partition: 0 };
    const writer = await own.writer(own.direct);
    const tail = new Tail(own.direct, to);
    const reading = tail.until(() => tail.records.at(-1)?.value?.toString() === 'end');
    const written: string[] = [];
    let moving = true;
    const moves = (async () => {
      for (const leader of [2, 1, 2, 1]) await java.moveLeader(to.topic, 0, [leader, 3 - leader]);
    })().finally(() => (moving = false));
    while (moving) {
      const values = numbered(`${written.length}:`, 20);
      await commit(writer, to, values);
      written.push(...values);
    }
    await moves;
    await commit(writer, to, ['end']);
    expect((await reading).values).toEqual([...written, 'end']);
    expect(await stored(to.topic)).toEqual([...written, 'end']);
  });
});

describe('reading', () => {
  const one = (value: string, key: NewRecord['key'] = 'key'): NewRecord[] => [{ partition: 0, key, value }];

  /** Ends the topic with a committed record, and gives what each client reads up to it. */
  async function readByAll({ direct }: Rig, topic: string, offset = 0): Promise<Record<string, unknown[]>> {
    await java.produce(topic, one('end'));
    // A fetch brings the list of aborted transactions as it is then, so all must have ended.
    const Keyshed = await readValues(direct, { topic, partition: 0 }, offset);
    const stock = await stockReader(kafka.brokers, topic, offset);
    await expect.poll(() => stock.values, SOON).toContain('end');
    return {
      Java: (await java.readRaw(topic, offset)).map(({ value }) => String(value)),
      Keyshed,
      kafkajs: stock.values,
    };
  }

  /** An abort is acknowledged before its marker is written, and these tests depend on the markers' order. */
  const untilEnd = ({ direct }: Rig, topic: string, end: number): Promise<void> =>
    expect.poll(() => direct.offsets(topic, 'end'), SOON).toEqual([end]);

  it('kafkajs gives out an aborted record when two transactions end in the opposite order to their start', async () => {
    const own = await newRig();
    const { topic } = await own.topic();
    const [outer, inner] = [java.transactions(), java.transactions()];
    await outer.send(topic, one('outer'));
    await inner.send(topic, one('inner'));
    await inner.abort();
    await untilEnd(own, topic, 3);
    await outer.abort();
    expect(await readByAll(own, topic)).toEqual({ Java: ['end'], Keyshed: ['end'], kafkajs: ['outer', 'end'] });
  });

  it('kafkajs gives out an aborted record when it starts inside two transactions', async () => {
    const own = await newRig();
    const { topic } = await own.topic();
    const [first, second] = [java.transactions(), java.transactions()];
    await first.send(topic, one('first 1'));
    await second.send(topic, one('second 1'));
    await second.send(topic, one('second 2'));
    await first.abort();
    await untilEnd(own, topic, 4);
    await second.abort();
    expect(await readByAll(own, topic, 2)).toEqual({ Java: ['end'], Keyshed: ['end'], kafkajs: ['second 2', 'end'] });
  });

  it('kafkajs takes a key of four zero bytes for the end of an aborted transaction', async () => {
    const own = await newRig();
    const { topic } = await own.topic();
    const producer = java.transactions();
    await producer.send(topic, [...one('before'), ...one('zero', Buffer.alloc(4)), ...one('after')]);
    await producer.abort();
    expect(await readByAll(own, topic)).toEqual({ Java: ['end'], Keyshed: ['end'], kafkajs: ['zero', 'after', 'end'] });
  });

  it('kafkajs never gets past a fetch that holds only a batch emptied by compaction', async () => {
    const { proxy, log, topic: newTopic } = await newRig();
    const from = await newTopic({
      config: { 'cleanup.policy': 'compact', 'min.cleanable.dirty.ratio': '0', 'segment.ms': '60000' },
    });
    const { topic } = from;
    const large = 'x'.repeat(2000);
    // The cleaner keeps a producer's last batch even when it is empty. A later timestamp closes the segment for it.
    await java.produce(topic, [...one('old'), ...one('old')], { 'client.id': topic });
    await java.produce(topic, one(large));
    await java.produce(topic, [{ partition: 0, key: 'other', value: 'end', timestamp: Date.now() + 120_000 }]);
    await expect.poll(() => stored(topic), SOON).toEqual([large, 'end']);

    // The next batch does not fit in the fetch beside the empty one.
    const maxBytesPerPartition = 1000;
    const stock = await stockReader(kafka.brokers, topic, 0, { maxBytesPerPartition });
    await expect.poll(() => stock.fetches, SOON).toBeGreaterThan(20);
    expect(stock.values).toEqual([]);

    proxy.rule = ({ api, request, forward }) => {
      if (api === 'Fetch') request.writeInt32BE(maxBytesPerPartition, request.length - 8);
      return forward();
    };
    expect(await readValues(log, from)).toEqual([large, 'end']);
  });

  it('kafkajs gives out a record with an altered byte, where Keyshed stops just before it', async () => {
    const { proxy, log, topic: newTopic } = await newRig();
    const from = await newTopic();
    await java.produce(from.topic, one('first'));
    await java.produce(from.topic, one('pay 100'));
    proxy.rule = async ({ api, forward }) => {
      const reply = await forward();
      if (api === 'Fetch' && reply.includes('pay 100')) reply.write('pay 900', reply.indexOf('pay 100'));
      return reply;
    };
    const stock = await stockReader(proxy.brokers, from.topic);
    await expect.poll(() => stock.values, SOON).toEqual(['first', 'pay 900']);

    const tail = new Tail(log, from);
    await expect(tail.forever()).rejects.toMatchObject(
      failure('CORRUPT_DATA', `offset 1 of topic "${from.topic}", partition 0`),
    );
    expect([tail.values, tail.reader.position]).toEqual([['first'], 1]);
  });
});
