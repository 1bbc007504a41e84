import { avro, kafkaSink, kafkaSource, keyedTopicSink, keyedTopicSource, Types } from 'keyshed';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { decimal, field, hex, logical, record } from '../../connectors/formats/avro/avro-samples.js';
import { framed, Task } from '../../connectors/formats/avro/bound-formats.js';
import { eventually, LiveJob, newTopic } from '../../connectors/kafka/support/live.js';
import { inCheckout } from '../../service/keyshed-process.js';
import { keyshedRun } from '../../service/on-kafka.js';
import { brokers } from '../../services/addresses.js';
import { JavaClient } from '../../support/java-client.js';
import { unique } from '../../support/unique.js';
import { startJavaAvro } from './java-avro.js';
import { answer, type Fault, registryProxy } from './registry-proxy.js';
import { type Registry, startRegistry } from './registry.js';

let registry: Registry;
beforeAll(async () => void (registry = await startRegistry()));
afterAll(() => registry?.stop());

const ORDER = record('shop.Order', { id: 'long' });
const direct = (): Task => new Task({ url: registry.url });
const latest = (subject: string) =>
  registry.call<{ id: number; schema: string }>('GET', `/subjects/${encodeURIComponent(subject)}/versions/latest`);
const refused = (message: string | RegExp) => ({ code: 'REGISTRY_REFUSED', message: expect.stringMatching(message) });
const anOrder = async (): Promise<Buffer> => framed(await registry.register(unique('order'), ORDER), hex('0e'));

describe('writing', () => {
  it.each<[object, 'key' | 'value', string]>([
    [{}, 'value', 'T-value'],
    [{ subjectNameStrategy: 'topic' }, 'key', 'T-key'],
    [{ subjectNameStrategy: 'record' }, 'value', 'shop.Order'],
    [{ subjectNameStrategy: 'topic-record' }, 'key', 'T-shop.Order'],
    [{ subject: 'team/orders? v1' }, 'value', 'team/orders? v1'],
  ])('with %j registers a %s under %s, and frames it with the id', async (options, part, subject) => {
    const topic = unique('orders');
    const message = await direct().write(avro({ schema: ORDER, ...options }), topic, { id: 7 }, part);
    expect(message).toEqual(framed((await latest(subject.replace('T', topic))).id, hex('0e')));
  });

  it('registers the schema as it was given, and sets no compatibility', async () => {
    const [proxy, topic] = [await registryProxy(registry.url), unique('prices')];
    const schema = record('Price', { amount: field(decimal(9, 2), { doc: 'net', owner: 'billing' }) });
    await new Task(proxy).write(avro({ schema }), topic, { amount: '1' });
    expect(JSON.parse((await latest(`${topic}-value`)).schema)).toEqual(schema);
    expect(proxy.requests).toEqual([`POST /subjects/${topic}-value/versions`]);
  });

  it.each<[string, unknown, string]>([
    ['string', 'ab', '04 61 62'],
    ['bytes', hex('80'.repeat(200)), '80'.repeat(200)],
  ])("frames a bare %s as Confluent's serializer does", async (schema, value, body) => {
    const topic = unique('bare');
    const message = await direct().write(avro({ schema }), topic, value);
    expect(message).toEqual(framed((await latest(`${topic}-value`)).id, hex(body)));
    expect(await direct().read(avro({ schema }), message)).toEqual(value);
  });

  it('only looks the schema up, if told to', async () => {
    const [format, topic] = [avro({ schema: ORDER, register: false }), unique('orders')];
    await expect(direct().write(format, topic, { id: 7 })).rejects.toMatchObject(refused('register: false'));
    await expect(latest(`${topic}-value`)).rejects.toThrow('404');
    const id = await registry.register(`${topic}-value`, ORDER);
    await registry.register(`${topic}-value`, record('shop.Order', { id: 'long', newer: 'int' }));
    expect(await direct().write(format, topic, { id: 7 })).toEqual(framed(id, hex('0e')));
  });

  it("stops for a schema that breaks the subject's rule", async () => {
    const topic = unique('orders');
    await registry.register(`${topic}-value`, ORDER);
    await registry.call('PUT', `/config/${topic}-value`, { compatibility: 'FULL' });
    const writing = direct().write(avro({ schema: record('shop.Order', { id: 'string' }) }), topic, { id: '' });
    await expect(writing).rejects.toMatchObject(refused(`'${topic}-value' \\(status 409: Incompatible`));
  });

  it('needs a schema, and a record for a subject by name', async () => {
    await expect(direct().write(avro(), 'a', 1)).rejects.toThrow('needs a schema to write topic a');
    const byName = avro({ schema: 'int', subjectNameStrategy: 'record' });
    await expect(direct().write(byName, 'a', 1)).rejects.toThrow('for a schema that is not a record');
  });
});

describe('reading', () => {
  it("reads every version as the job's, or as it was written, with one request for each", async () => {
    const [proxy, subject] = [await registryProxy(registry.url), unique('orders')];
    const ids = [
      await registry.register(subject, record('shop.Order', { id: 'int', gone: 'boolean' })),
      await registry.register(subject, record('shop.Order', { note: 'string', id: 'long' })),
    ];
    const messages = [framed(ids[0]!, hex('02 01')), framed(ids[1]!, hex('02 61 04'))];
    const format = avro({ schema: record('shop.Order', { id: 'long', note: field('string', { default: '-' }) }) });
    const readers = await Promise.all([1, 2, 3].map(() => new Task(proxy).reader(format)));
    for (let round = 0; round < 2; round++) {
      for (const orders of await Promise.all(readers.map((reader) => Promise.all(messages.map(reader))))) {
        expect(orders).toStrictEqual([
          { id: 1, note: '-' },
          { id: 2, note: 'a' },
        ]);
      }
    }
    expect(proxy.requests.toSorted()).toEqual(ids.map((id) => `GET /schemas/ids/${id}?subject=any-value`).sort());
    expect(await direct().read(avro(), messages[0]!)).toStrictEqual({ id: 1, gone: true });
  });

  it('follows references, for the writer and the reader, and where two lead to one type', async () => {
    const [money, line, topic] = [unique('money'), unique('line'), unique('bills')];
    const toMoney = { name: 'shop.Money', subject: money, version: 1 };
    await registry.register(money, record('shop.Money', { amount: decimal(9, 2) }));
    await registry.register(line, record('shop.Line', { price: 'shop.Money' }), [toMoney]);
    const references = [{ name: 'shop.Line', subject: line, version: 1 }, toMoney];
    const schema = record('shop.Bill', { line: 'shop.Line', total: 'shop.Money' });
    const bill = { line: { price: { amount: '0.01' } }, total: { amount: '0.02' } };
    const message = await direct().write(avro({ schema, references }), topic, bill);
    expect(message.subarray(5)).toEqual(hex('02 01 02 02'));
    expect(await direct().write(avro({ schema, references, register: false }), topic, bill)).toEqual(message);
    expect(await direct().read(avro(), message)).toEqual(bill);
    const totals = avro({ schema: record('shop.Bill', { total: 'shop.Money' }), references: [toMoney] });
    expect(await direct().read(totals, message)).toEqual({ total: bill.total });
    const dangling = avro({ schema, references: [{ ...toMoney, version: 9 }] });
    await expect(direct().reader(dangling)).rejects.toMatchObject(refused(`version 9 of subject '${money}'`));
  });

  it('says why a message is bad', async () => {
    const reader = await direct().reader(avro({ schema: record('shop.Order', { id: 'string' }) }));
    const protobuf = { schemaType: 'PROTOBUF', schema: 'syntax = "proto3"; message M { int32 a = 1; }' };
    const { id } = await registry.call<{ id: number }>('POST', `/subjects/${unique('proto')}/versions`, protobuf);
    await expect(reader(framed(id))).rejects.toThrow('is of the type PROTOBUF');
    await expect(reader(await anOrder())).rejects.toThrow(`does not fit the job's: field id: cannot read "long"`);
    await expect(reader(Buffer.from('{"id":7}'))).rejects.toThrow('it looks like JSON');
    for (const message of [hex(''), hex('00 00 00 00'), hex('0e 00 00 00 01'), framed(2 ** 31)]) {
      await expect(reader(message)).rejects.toThrow("does not start with a zero byte and a schema's id");
    }
  });

  it('refuses an id that the registry does not know, until it has been given out', async () => {
    const reader = await direct().reader(avro());
    const next = (await registry.register(unique('last'), record('Last', {}))) + 1;
    await expect(reader(framed(next))).rejects.toThrow(`has no schema ${next}`);
    expect(await registry.register(unique('next'), record('Next', {}))).toBe(next);
    await eventually(async () => expect(await reader(framed(next))).toEqual({}));
  });
});

describe('an outage', () => {
  const FAULTS: [string, Fault][] = [
    ['a lost connection', (response) => response.destroy()],
    ['a 503', answer(503, { error_code: 50003, message: 'No leader' })],
    ['a 429', answer(429, { error_code: 429, message: 'Slow down' })],
    ["a gateway's 404", answer(404, '<h1>No such backend</h1>')],
    ['a login page', answer(200, '<form></form>')],
  ];

  it.each(FAULTS)('is waited out and logged: %s', async (_, fault) => {
    const [proxy, message] = [await registryProxy(registry.url), await anOrder()];
    proxy.fault = fault;
    const task = new Task(proxy);
    const both = Promise.all([task.read(avro(), message), task.write(avro({ schema: ORDER }), unique('t'), { id: 7 })]);
    await eventually(() => expect(task.logged).toHaveLength(2));
    proxy.fault = undefined;
    expect(await both).toEqual([{ id: 7 }, message]);
    expect(task.logged.join('\n')).toMatch(/^(.*waits and tries again.\n){2}[^]*answers again.$/);
  });

  it('is also an answer that breaks off', async () => {
    const [proxy, message] = [await registryProxy(registry.url), await anOrder()];
    proxy.fault = (response) => {
      proxy.fault = undefined;
      response.writeHead(200, { 'content-length': 100 }).write('{"sch', () => response.destroy());
    };
    const task = new Task(proxy);
    expect(await task.read(avro(), message)).toEqual({ id: 7 });
    expect(task.logged[0]).toContain('no answer within 10 s');
  });

  it('is also a wrong path, whose 404 makes no record bad', async () => {
    const task = new Task({ url: `${registry.url}/wrong` });
    const reading = task.read(avro(), await anOrder());
    await eventually(() => expect(task.logged[0]).toContain("check the address's path"));
    task.stop();
    await expect(reading).rejects.toMatchObject({ name: 'AbortError' });
  });

  it('ends for a task that stops, while another that waited with it goes on', async () => {
    const [proxy, message, format] = [await registryProxy(registry.url), await anOrder(), avro()];
    proxy.fault = () => {};
    const tasks = [new Task(proxy), new Task(proxy), new Task(proxy)] as const;
    const [asking, waiting, staying] = tasks.map((task) => task.read(format, message));
    await eventually(() => expect(proxy.requests).not.toEqual([]));
    tasks[1].stop();
    await expect(waiting).rejects.toMatchObject({ name: 'AbortError' });
    proxy.fault = undefined;
    tasks[0].stop();
    await expect(asking).rejects.toMatchObject({ name: 'AbortError' });
    expect(await staying).toEqual({ id: 7 });
  });
});

describe('a login', () => {
  const BASIC = 'Basic YW5uOnA6c3Mgdw=='; // ann:p:ss w

  it.each<[string, string, (url: string) => { url: string }]>([
    ['a user', BASIC, (url) => ({ url, username: 'ann', password: 'p:ss w' })],
    ['a user in the address', BASIC, (url) => ({ url: `${url.replace('//', '//ann:p%3Ass%20w@')}/` })],
    ['a token', 'Bearer abc.def', (url) => ({ url, token: 'abc.def' })],
  ])("is sent for %s, from the job's settings or the format's", async (_, login, settings) => {
    const proxy = Object.assign(await registryProxy(registry.url), { login });
    const message = await new Task(settings(proxy.url)).write(avro({ schema: ORDER }), unique('t'), { id: 7 });
    const own = avro({ registry: settings(proxy.url) });
    const task = new Task({ url: proxy.url, token: 'another' });
    expect(await task.read(own, message)).toEqual({ id: 7 });
    await expect(task.read(own, framed(99_999))).rejects.toThrow(`the registry at ${proxy.url} has no schema 99999`);
  });

  it('fails the task when refused, and is not shown', async () => {
    const proxy = Object.assign(await registryProxy(registry.url), { login: BASIC });
    const reading = new Task({ url: proxy.url, token: 'hunter2' }).read(avro(), await anOrder());
    await expect(reading).rejects.toMatchObject(refused(/status 401: Not known: Bearer \*\*\*\)\. Check KEYSHED_/));
  });
});

describe('on Kafka', () => {
  it('carries keys and values, each with a schema of its own', async () => {
    const topic = unique('orders');
    const format = avro<{ id: bigint }>({ schema: ORDER, registry: registry.url });
    const keyFormat = avro<bigint>({ schema: 'long', registry: registry.url });
    const id = -(2n ** 63n);
    const sink = kafkaSink({ topic, format, keyFormat, key: (order: { id: bigint }) => order.id });
    await new LiveJob((env) => env.fromElements({ id }).sinkTo(sink)).result;
    const seen: unknown[] = [];
    const source = kafkaSource({ topic, format, keyFormat, messages: true, bounded: true });
    await new LiveJob((env) => env.fromSource(source).addSink((message) => void seen.push(message))).result;
    expect(seen).toMatchObject([{ key: id, value: { id } }]);
    expect((await latest(`${topic}-key`)).schema).toBe('"long"');
  });

  it('carries Avro through a keyed topic', async () => {
    const topic = unique('by-id');
    const format = avro<{ id: number }>({ schema: ORDER, registry: registry.url });
    await new LiveJob((env) =>
      env
        .fromElements({ id: 1 }, { id: 2 ** 40 })
        .keyBy(({ id }) => id, Types.LONG)
        .sinkTo(keyedTopicSink({ topic, partitions: 2, format })),
    ).result;
    const ids: number[] = [];
    await new LiveJob((env) =>
      env.fromSource(keyedTopicSource({ topic, format })).addSink(({ id }) => void ids.push(id)),
    ).result;
    expect(ids.sort((a, b) => a - b)).toEqual([1, 2 ** 40]);
  });

  it("runs avro-balances on Java's messages, through an outage and a restart, with dead letters", async ({
    onTestFinished,
  }) => {
    const [java, kafka] = await Promise.all([startJavaAvro(), JavaClient.start(brokers)]);
    onTestFinished(() => Promise.all([java.close(), kafka.close()]).then(() => {}));
    const proxy = Object.assign(await registryProxy(registry.url), { login: 'Bearer abc' });
    const params = { payments: await newTopic(1), balances: await newTopic(1), deadLetters: await newTopic(1) };
    const command = { file: inCheckout('jobs/avro-balances.ts'), name: unique('balances'), params };
    const start = () =>
      keyshedRun(command, { KEYSHED_SCHEMA_REGISTRY_URL: proxy.url, KEYSHED_SCHEMA_REGISTRY_TOKEN: 'abc' });
    const send = (...values: Buffer[]) =>
      kafka.produce(
        params.payments,
        values.map((value) => ({ partition: 0, value })),
      );
    const stored = (topic: string, count: number) =>
      eventually(async () => {
        const records = await kafka.readRaw(topic);
        expect(records).toHaveLength(count);
        return records;
      });

    const [amount, at] = [decimal(20, 2), logical('long', 'timestamp-millis')];
    async function payment(account: string, sum: string, second: number, currency?: string): Promise<Buffer> {
      const schema = record('shop.Payment', {
        account: 'string',
        amount,
        at,
        ...(currency && { currency: 'string', till: 'int' }),
      });
      const fields = { account, amount: (await java.write(amount, sum)).toString('latin1', 1), at: second * 1000 };
      const body = await java.write(schema, JSON.stringify({ ...fields, ...(currency && { currency, till: 4 }) }));
      return framed(await registry.register(`${params.payments}-value`, schema), body);
    }
    const first = await payment('a', '90071992547409.93', 2);
    const bad = [Buffer.from('{"account":"a"}'), framed(99_999, hex('00')), first.subarray(0, -1)];
    await send(first, ...bad, await payment('b', '-0.05', 3));
    const before = start();
    await stored(params.balances, 2);

    proxy.fault = (response) => response.destroy();
    await send(await payment('a', '0.10', 1, 'EUR'), await payment('a', '5.00', 4, 'CHF'));
    await before.says('waits and tries again');
    expect(await before.kill('SIGTERM')).toMatchObject({ code: 0 });
    const stoppedAtItsStart = start();
    await stoppedAtItsStart.says('waits and tries again');
    expect(await stoppedAtItsStart.kill('SIGTERM')).toMatchObject({ code: 0 });
    const after = start();
    await after.says('waits and tries again');
    proxy.fault = undefined;

    const [keys, values] = [await latest(`${params.balances}-key`), await latest(`${params.balances}-value`)];
    const shown: string[] = [];
    for (const { key, value } of await stored(params.balances, 4)) {
      expect([key!.subarray(0, 5), value!.subarray(0, 5)]).toEqual([framed(keys.id), framed(values.id)]);
      const balance = await java.show(JSON.parse(values.schema), value!.subarray(5));
      shown.push(
        `${await java.show(JSON.parse(keys.schema), key!.subarray(5))} ${balance.replace(/"\w+": |["{},]/g, '')}`,
      );
    }
    expect(shown).toEqual([
      '"a" a EUR 90071992547409.93 1 1970-01-01T00:00:02Z',
      '"b" b EUR -0.05 1 1970-01-01T00:00:03Z',
      '"a" a EUR 90071992547410.03 2 1970-01-01T00:00:02Z',
      '"a" a CHF 5.00 1 1970-01-01T00:00:04Z',
    ]);
    const dead = await stored(params.deadLetters, 3);
    expect(dead.map(({ value }) => value)).toEqual(bad);
    expect(dead.map(({ headers }) => String(headers.find(({ key }) => key === 'keyshed.cause')?.value))).toEqual([
      expect.stringMatching(/offset 1 .*it looks like JSON/),
      expect.stringMatching(/offset 2 .*has no schema 99999/),
      expect.stringMatching(/offset 3 .*cut short/),
    ]);
    await after.kill('SIGTERM');
  }, 240_000);
});
