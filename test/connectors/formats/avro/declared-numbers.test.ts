import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import {
  avro,
  bytes,
  CountEvictor,
  type Decimal,
  type Format,
  kafkaSink,
  kafkaSource,
  keyedTopicSink,
  keyedTopicSource,
  plainAvro,
  TumblingProcessingTimeWindows,
} from 'keyshed';
import { TestClock } from 'keyshed/testing';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import type { Log } from '../../../../src/contracts/log.js';
import { local, range, SOON } from '../../../api/support.js';
import { inMemory, TestJob } from '../../../runtime/support/jobs.js';
import { unique } from '../../../support/unique.js';
import { withWarnings } from '../../../support/warnings.js';

type Bid = { item: number; code: string; views: number | bigint; offer: { price: Decimal | null } | null };

const price = { type: 'bytes', logicalType: 'decimal', precision: 5, scale: 2 };
const schema = {
  type: 'record',
  name: 'Bid',
  fields: [
    { name: 'item', type: 'int' },
    { name: 'code', type: 'string' },
    { name: 'views', type: 'long' },
    {
      name: 'offer',
      type: ['null', { type: 'record', name: 'Offer', fields: [{ name: 'price', type: ['null', price] }] }],
    },
  ],
};
const bidsFor = (item: number): Bid[] => [
  { item, code: '9', views: Number.MAX_SAFE_INTEGER, offer: { price: '9.50' } },
  { item, code: '10', views: 2, offer: { price: '999.99' } },
  { item, code: '11', views: 2n ** 60n, offer: { price: '10.25' } },
];

/** A registry that has one schema, with the id 1. */
const server = createServer((_request, response) =>
  response.end(JSON.stringify({ id: 1, schema: JSON.stringify(schema) })),
);
let registry: string;
beforeAll(async () => {
  await new Promise<void>((listening) => server.listen(0, '127.0.0.1', listening));
  registry = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
});
afterAll(() => void server.close());

const encode = plainAvro<Bid>({ schema }).encoder();
const framed = (bid: Bid): Buffer => Buffer.concat([Buffer.of(0, 0, 0, 0, 1), encode(bid) as Uint8Array]);

describe.each<[string, () => Format<Bid>, () => Format<Bid>]>([
  ['plainAvro', () => plainAvro({ schema }), () => plainAvro({ schema })],
  ['avro with a schema', () => avro({ registry, schema }), () => avro({ registry, schema })],
  ['avro with only a registry', () => avro({ registry, schema }), () => avro({ registry })],
])('the decimals and longs of %s', (_, written, read) => {
  it('are exact in a job that reads a keyed topic, while strings stay text', async () => {
    const topic = unique('bids');
    const writer = local();
    writer
      .fromCollection(bidsFor(1))
      .keyBy('item')
      .sinkTo(keyedTopicSink({ topic, partitions: 2, format: written() }));
    await writer.execute(topic);

    const bids = local()
      .fromSource(keyedTopicSource({ topic, format: read() }))
      .reinterpretAsKeyedStream('item');
    const results = bids
      .countWindow(3)
      .sum('offer.price')
      .map((bid): unknown[] => ['sum', bid.offer!.price])
      .union(
        bids
          .countWindow(3)
          .minBy('offer.price')
          .map((bid): unknown[] => ['minBy', bid.offer!.price]),
        bids
          .countWindow(3)
          .sum('views')
          .map((bid): unknown[] => ['views', bid.views]),
        bids
          .countWindow(3)
          .max('code')
          .map((bid): unknown[] => ['code', bid.code]),
      );
    const { result, warnings } = await withWarnings(() => results.executeAndCollect());
    expect(Object.fromEntries(result)).toEqual({
      sum: '1019.74',
      minBy: '9.50',
      views: 1161928703861587969n,
      code: '9',
    });
    expect(warnings).toEqual([]);
  });
});

describe('a decimal that only the registry declares', () => {
  async function send(log: Log, topic: string, bids: Bid[]): Promise<void> {
    await log.ensureTopic({ topic, partitions: 1 });
    const writer = await log.openWriter(topic);
    const appender = await writer.appender({ topic, partition: 0 });
    for (const bid of bids) appender.append(null, framed(bid), 1);
    await writer.seal().commit();
    await writer.close();
  }

  it('is found in the value of a whole message', async () => {
    const topic = unique('bids');
    const writer = local();
    writer.fromCollection(bidsFor(1).map(framed)).sinkTo(kafkaSink({ topic, partitions: 1, format: bytes() }));
    await writer.execute(topic);
    const messages = local(2).fromSource(
      kafkaSource({ topic, format: avro<Bid>({ registry }), messages: true, bounded: true }),
    );
    const lowest = await messages.keyBy('value.item').countWindow(3).min('value.offer.price').executeAndCollect();
    expect(lowest.map(({ value }) => value.offer!.price)).toEqual(['9.50']);
  });

  it('is known to a worker that does not run the source, and started on an empty topic', async () => {
    const [backend, topic, name] = [inMemory(), unique('bids'), unique('job')];
    await send(backend.log, topic, []);
    const openTasks = [0, 0];
    const jobs = range(2).map(
      (worker) =>
        new TestJob((env) => {
          const bids = env
            .setParallelism(4)
            .fromSource(kafkaSource({ topic, format: avro<Bid>({ registry }) }))
            .setParallelism(1);
          return bids
            .keyBy('item')
            .countWindow(3)
            .sum('offer.price')
            .map({
              open: () => void openTasks[worker]!++,
              close: () => void openTasks[worker]!--,
              map: (bid: Bid) => bid.offer!.price,
            });
        }, name),
    );
    const runs = jobs.map((job) => job.start(backend));
    await expect.poll(() => openTasks, SOON).toEqual([2, 2]);
    await send(backend.log, topic, range(20).flatMap(bidsFor));
    await Promise.race([jobs[0]!.untilOutput(backend.log, 20), ...runs.map(({ done }) => done)]);
    await Promise.all(runs.map((run) => run.stop()));
    expect(await jobs[0]!.output(backend.log)).toEqual(Array(20).fill('1019.74'));
  });

  it('is known after a restart in which the source reads nothing', async () => {
    const [backend, topic] = [inMemory(), unique('bids')];
    await send(backend.log, topic, bidsFor(1));
    let read = 0;
    const job = new TestJob((env) =>
      env
        .fromSource(kafkaSource({ topic, format: avro<Bid>({ registry }) }))
        .filter(() => ++read)
        .reinterpretAsKeyedStream(() => 'all')
        .window(TumblingProcessingTimeWindows.of('1h'))
        .evictor(CountEvictor.of(9))
        .min('offer.price')
        .map((bid) => bid.offer!.price),
    );
    const first = job.start(backend, {}, { clock: new TestClock(0) });
    await expect.poll(() => read, SOON).toBe(3);
    await first.stop();

    const second = job.start(backend, {}, { clock: new TestClock(2 * 3_600_000) });
    await job.untilOutput(backend.log, 1);
    await second.stop();
    expect(await job.output(backend.log)).toEqual(['9.50']);
    expect(read).toBe(3);
  });
});
