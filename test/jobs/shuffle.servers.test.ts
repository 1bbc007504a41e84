import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { keyGroupOf, Types } from '../../src/index.js';
import { eventually, log } from '../connectors/kafka/support/live.js';
import { keyshedRun } from '../service/on-kafka.js';
import { brokers } from '../services/addresses.js';
import { JavaClient } from '../support/java-client.js';
import { DAILY_DELAYS, type Flight, FLIGHTS, newShuffle, sortedValues } from './support/flights.js';
import { FILE_READER, runInterrupted } from './support/interrupt.js';
import { redisGate } from './support/redis-gate.js';

let java: JavaClient;
beforeAll(async () => void (java = await JavaClient.start(brokers)));
afterAll(() => java.close());

const PARTITIONS = [1, 3, 8];
const total = (offsets: number[]): number => offsets.reduce((sum, offset) => sum + offset);

async function expectBatchResults(topic: string): Promise<void> {
  expect(sortedValues(await java.readCommitted(topic))).toEqual(DAILY_DELAYS);
}

describe("the demo's job files, each in a process of its own, give the batch calculation's results", () => {
  it.concurrent.each(PARTITIONS)('with %i partitions, when the second starts before the first', async (partitions) => {
    const { first, second, results } = newShuffle(partitions);
    const reader = keyshedRun(second);
    await reader.says('waits for a writer of keyed topic');
    await keyshedRun(first).succeeds();
    await reader.succeeds();
    await expectBatchResults(results);
  });

  it.each(PARTITIONS)('with %i partitions, when the second starts during the first', async (partitions) => {
    const { first, second, topic, results } = newShuffle(partitions);
    const gate = await redisGate();
    try {
      const writer = keyshedRun(first, { KEYSHED_REDIS_URL: gate.url });
      await eventually(async () => expect(total(await log.offsets(topic, 'end'))).toBeGreaterThan(0));
      const reader = keyshedRun(second);
      await reader.says('starts with');
      expect(writer.alive).toBe(true);
      gate.open();
      await Promise.all([writer.succeeds(), reader.succeeds()]);
    } finally {
      gate.close();
    }
    await expectBatchResults(results);
  });

  it.each(PARTITIONS)('with %i partitions, when the second starts after the first', async (partitions) => {
    const { first, second, results } = newShuffle(partitions);
    await keyshedRun(first).succeeds();
    const { stderr } = await keyshedRun(second).succeeds();
    expect(stderr).toMatch(new RegExp(`starts with ${partitions} tasks? and 0 exchanges`));
    expect(stderr).not.toContain('late');
    await expectBatchResults(results);
  });

  it('and the days that are complete come out while the first is still in the middle of its file', async () => {
    const { first, second, topic, results } = newShuffle(3);
    const writer = runInterrupted(first, FILE_READER, 'pause');
    const reader = keyshedRun(second);
    await Promise.all([writer.says('\n', 'stdout'), reader.says('starts with')]);

    const written = (await java.readCommitted(topic)).map(({ timestamp }) => timestamp);
    expect(written.length).toBeLessThan(FLIGHTS.length / 2);
    const openDay = new Date(Math.max(...written) - 3_600_000).toISOString().slice(0, 10);
    const complete = DAILY_DELAYS.filter((line) => JSON.parse(line).day < openDay);
    expect(complete.length).toBeGreaterThan(1000);
    await eventually(async () => expect(sortedValues(await java.readCommitted(results))).toEqual(complete));

    writer.child.stdin.end();
    await Promise.all([writer.succeeds(), reader.succeeds()]);
    await expectBatchResults(results);
  });

  it('and add nothing when they are run again after their end', async () => {
    const { first, second, topic, results } = newShuffle(3);
    const runBoth = () => Promise.all([keyshedRun(first).succeeds(), keyshedRun(second).succeeds()]);
    await runBoth();
    for (const { stderr } of await runBoth()) expect(stderr).toContain('had already read its input to the end');
    expect(await java.readCommitted(topic)).toHaveLength(FLIGHTS.length);
    await expectBatchResults(results);
  });
});

describe('the keyed topic, to the Java client', () => {
  it("has a flight a message, keyed by origin and stamped with its departure, in its key group's partition and in order", async () => {
    const { first, topic } = newShuffle(3);
    await keyshedRun(first).succeeds();

    const partitionOf = ({ origin }: Flight): number => Math.floor((keyGroupOf(origin, Types.STRING, 128) * 3) / 128);
    const expected = FLIGHTS.toSorted((a, b) => partitionOf(a) - partitionOf(b)).map(
      (flight) =>
        `${partitionOf(flight)} ${flight.origin} ${Date.parse(`${flight.date} UTC`)} ${JSON.stringify(flight)}`,
    );
    const records = await java.readCommitted(topic);
    expect(records.map(({ partition, key, timestamp, value }) => `${partition} ${key} ${timestamp} ${value}`)).toEqual(
      expected,
    );
    expect(new Set(records.map(({ partition }) => partition)).size).toBe(3);
  });
});
