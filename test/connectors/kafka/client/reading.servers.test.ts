import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { commit, numbered, readValues, Tail } from '../../../support/log-records.js';
import { failure, rig, SOON } from './rig.js';

/** Longer than a test may take, so whatever waits for a poll to end fails its test. */
const ENDLESS = { pollMs: 600_000 };

describe('while a poll for a quiet partition is waiting', () => {
  it('a new reader gets its backlog, more when it has made room, and then news', async () => {
    const { proxy, log, direct, topic, writer } = await rig(ENDLESS);
    const [quiet, own] = await Promise.all([topic({ partitions: 2 }), writer(direct)]);
    const busy = { ...quiet, partition: 1 };
    const values = numbered('', 1000, 10_000);
    await commit(own, busy, values);
    await new Tail(log, quiet).until(({ caughtUp }) => caughtUp);
    await expect.poll(() => proxy.count('Fetch'), SOON).toBe(2);

    const tail = new Tail(log, busy);
    await expect.poll(() => proxy.count('Fetch'), SOON).toBeGreaterThan(3);
    await tail.to(1001);
    await commit(own, busy, ['news']);
    expect((await tail.to(1003)).values).toEqual([...values, 'news']);
  });

  it('nothing is sent and no timer is set', async () => {
    const { proxy, log, topic } = await rig(ENDLESS);
    await new Tail(log, await topic()).until(({ caughtUp }) => caughtUp);
    await expect.poll(() => proxy.count('Fetch'), SOON).toBe(2);
    const requests = proxy.seen.length;
    const timers = vi.spyOn(globalThis, 'setTimeout');
    onTestFinished(() => timers.mockRestore());
    await sleep(200);
    expect([timers.mock.calls.length, proxy.seen.length]).toEqual([0, requests]);
  });
});

describe('fetching', () => {
  it('shares its requests among 128 readers, holds a bounded part of their backlog, and serves them all', async () => {
    const { proxy, log, direct, topic, writer } = await rig();
    const [first, own] = await Promise.all([
      topic({ partitions: 128, config: { 'max.message.bytes': '32000' } }),
      writer(direct),
    ]);
    const partitions = Array.from({ length: 128 }, (_, partition) => ({ ...first, partition }));
    const value = 'x'.repeat(10_000);
    for (const to of partitions) {
      const appender = await own.appender(to);
      for (let i = 0; i < 50; i++) appender.append(null, value, 0);
      await own.room();
    }
    await own.seal().commit();
    await expect.poll(() => direct.offsets(first.topic, 'stable'), SOON).toEqual(partitions.map(() => 51));

    let fetched = 0;
    proxy.rule = ({ forward }) => forward().then((reply) => ((fetched += reply.length), reply));
    const tails = partitions.map((from) => new Tail(log, from));
    await expect.poll(() => fetched, SOON).toBeGreaterThan(8 << 20);
    for (let before = 0; before < fetched; await sleep(300)) before = fetched;
    expect(fetched).toBeLessThan(20 << 20);
    expect(proxy.count('Fetch')).toBeLessThan(20);

    // One reader is enough to be served, however full the others are.
    await tails[77]!.to(51);
    for (const tail of await Promise.all(tails.map((one) => one.to(51)))) expect(tail.records.length).toBe(50);
    await direct.deleteTopic(first.topic);
  });

  it('brings batches that are larger than a whole fetch, for every partition', async () => {
    const { direct, topic, writer } = await rig();
    const [first, own] = await Promise.all([
      topic({ partitions: 3, config: { 'max.message.bytes': '9000000' } }),
      writer(direct),
    ]);
    const partitions = [0, 1, 2].map((partition) => ({ ...first, partition }));
    for (const to of partitions) await commit(own, to, ['small', 'x'.repeat(5_000_000), 'small']);
    const read = await Promise.all(partitions.map((from) => readValues(direct, from)));
    expect(read.map((values) => values.map((value) => value?.length))).toEqual(partitions.map(() => [5, 5_000_000, 5]));
  });

  it('asks once for all the readers of one partition', async () => {
    const { proxy, log, direct, topic, writer } = await rig(ENDLESS);
    const to = await topic();
    await commit(await writer(direct), to, numbered('', 50));
    await expect.poll(() => direct.offsets(to.topic, 'stable'), SOON).toEqual([51]);
    await Promise.all(Array.from({ length: 50 }, (_, offset) => new Tail(log, to, offset).to(51)));
    expect(proxy.count('Fetch')).toBeLessThanOrEqual(2);
  });
});

describe('faults', () => {
  it('a reader waits out an outage that makes an admin call give up, and warns once', async () => {
    const { proxy, log, direct, warnings, topic, writer } = await rig({ patienceMs: 1000, warnAfterMs: 100 });
    const [first, own] = await Promise.all([topic({ partitions: 2 }), writer(direct)]);
    await commit(own, first, ['before']);
    const [tail] = await Promise.all([new Tail(log, first).to(2), new Tail(log, { ...first, partition: 1 })]);

    const { rule } = proxy;
    proxy.rule = () => 'cut';
    proxy.cutAll();
    await commit(own, first, ['during']);
    await expect(log.offsets(first.topic, 'end')).rejects.toMatchObject(failure('KAFKA_UNAVAILABLE', proxy.brokers[0]));
    await expect.poll(() => warnings, SOON).toEqual([expect.stringContaining(first.topic)]);
    proxy.rule = rule;
    expect((await tail.to(4)).values).toEqual(['before', 'during']);
    expect(warnings).toHaveLength(1);
  });

  it('a partition with no leader does not hold up the others, and is read once it has one', async () => {
    const { proxy, log, direct, topic, writer } = await rig();
    const [led, own] = await Promise.all([topic({ partitions: 2 }), writer(direct)]);
    const partitions = [led, { ...led, partition: 1 }];
    for (const to of partitions) await commit(own, to, ['a']);
    const { rule } = proxy;
    let leaderless = -1;
    proxy.rule = async ({ api, forward }) => {
      const reply = await forward();
      if (api !== 'Metadata') return reply;
      // With one replica, the last 34 bytes are the last partition: its error code, its number, its leader and so on.
      const last = reply.subarray(-34);
      leaderless = last.readInt32BE(2);
      last.writeInt16BE(5, 0);
      last.writeInt32BE(-1, 6);
      return reply;
    };
    const tails = partitions.map((from) => new Tail(log, from));
    const served = await Promise.race(tails.map((tail) => tail.to(2)));
    expect(served).toBe(tails[1 - leaderless]);
    proxy.rule = rule;
    await expect.poll(() => tails.map(({ values }) => values), SOON).toEqual([['a'], ['a']]);
  });

  it('an error for a whole fetch, or a wrong "out of range", is followed by another try', async () => {
    const { proxy, log, direct, topic, writer } = await rig();
    const to = await topic();
    await commit(await writer(direct), to, ['a']);
    void proxy.next('Fetch', async ({ forward }) => (await forward()).fill(7, 5, 6));
    void proxy.next('Fetch', async ({ forward }) => {
      const reply = await forward();
      reply.writeInt16BE(1, reply.indexOf(to.topic) + to.topic.length + 8);
      return reply;
    });
    expect((await new Tail(log, to).to(2)).values).toEqual(['a']);
  });
});
