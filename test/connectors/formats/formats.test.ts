import { execFileSync } from 'node:child_process';
import {
  avro,
  bytes,
  type Format,
  json,
  kafkaSink,
  kafkaSource,
  plainAvro,
  StreamExecutionEnvironment,
  text,
} from 'keyshed';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { encoderOf } from '../../../connectors/kafka/topics.js';
import { unique } from '../../support/unique.js';
import { hex, read, record, write } from './avro/avro-samples.js';

async function readThrough<T>(format: Format<T>, message: string): Promise<void> {
  const topic = unique('formats');
  const writing = StreamExecutionEnvironment.getExecutionEnvironment();
  writing.fromElements(message).sinkTo(kafkaSink({ topic, format: text() }));
  await writing.execute();
  const reading = StreamExecutionEnvironment.getExecutionEnvironment();
  reading.fromSource(kafkaSource({ topic, format, bounded: true, onBadRecord: 'skip' })).print();
  await reading.execute();
}

it('reads and writes text as UTF-8, and refuses what that cannot hold', () => {
  for (const value of ['', 'plain', '\uFEFFZürich \uFFFD']) expect(read(text(), write(text(), value))).toBe(value);
  expect(() => read(text(), hex('5a fc'))).toThrow('not valid UTF-8');
  expect(() => write(text(), '\uD800')).toThrow('half of a surrogate pair');
  expect(() => write(text(), 5 as never)).toThrow('the value is 5, not a string');
});

it.each<[string, Format<any>, unknown]>([
  ['text', text(), 'Oslo'],
  ['bytes', bytes(), Buffer.from('Oslo')],
  ['json', json(), { city: 'Oslo' }],
  ['json with a schema', json({ schema: z.string() }), 'Oslo'],
  ['plainAvro', plainAvro({ schema: 'bytes' }), Buffer.from('Oslo')],
])('promises that the buffer of a message may be reused, and keeps the promise: %s', (_, format, value) => {
  const message = Buffer.from(format.encoder()(value));
  const decode = format.decoder();
  const decoded = decode(message, 0, message.length);
  message.fill(0);
  expect([decode.copies, decoded]).toEqual([true, value]);
});

it("encodes all JSON records for a Kafka sink in one buffer, where other callers' results stay intact", () => {
  const firstAfterSecond = (encode: (value: number) => string | Uint8Array): string =>
    Buffer.from([1, 2].map((value) => encode(value))[0]!).toString();
  expect(firstAfterSecond(encoderOf(json()))).toBe('2');
  expect(firstAfterSecond(json().encoder())).toBe('1');
});

it('gives each record its own bytes', () => {
  const batch = hex('01 02 03');
  const value = bytes().decoder()(batch, 1, 3);
  batch.fill(0);
  expect(write(bytes(), value)).toEqual(hex('02 03'));
  expect(() => write(bytes(), 'text' as never)).toThrow('not a Buffer');
});

describe('json with a schema', () => {
  const format = json({ schema: z.object({ id: z.number(), at: z.iso.datetime().transform((at) => new Date(at)) }) });

  it("gives the schema's output, and can write it again", () => {
    const message = '{"id":1,"at":"1970-01-01T00:00:01.000Z"}';
    expect(read(format, message)).toEqual({ id: 1, at: new Date(1000) });
    expect(write(format, { id: 1, at: new Date(1000) }).toString()).toBe(message);
  });

  it('names the fields that do not fit, in either direction', () => {
    expect(() => read(format, '{"id":"1"}')).toThrow(/does not fit the schema \(id: .*number.*; at: /);
    expect(() => write(format, { id: null as never, at: new Date(0) })).toThrow('does not fit the schema (id: ');
    expect(() => read(json({ schema: z.array(z.string()) }), '[1,2,3,4,5]')).toThrow('; and 2 others)');
  });

  it('never shows the schema a rounded integer', () => {
    expect(() => read(json({ schema: z.number() }), '9007199254740993')).toThrow('cannot hold the integer');
    expect(read(json({ schema: z.bigint(), bigint: true }), '9007199254740993')).toBe(9007199254740993n);
  });

  it('fails the job, and not the record, for an async schema', async () => {
    const schema = z.number().refine(() => Promise.resolve(true));
    await expect(readThrough(json({ schema }), '1')).rejects.toMatchObject({
      code: 'FUNCTION_FAILED',
      message: expect.stringContaining('The schema of json returned a promise, but it must be synchronous'),
    });
  });

  it('refuses what is not a Standard Schema', () => {
    expect(() => json({ schema: { type: 'object' } as never })).toThrow('It must be a Standard Schema');
  });
});

describe('avro', () => {
  it.each<[object, string]>([
    [{ schema: record('R', { a: 'n.Other' }) }, 'undefined type name: n.Other'],
    [{ subjectNameStrategy: 'RecordNameStrategy' }, "'topic', 'record' or 'topic-record'"],
    [{ subject: 'a', subjectNameStrategy: 'record' }, 'not both'],
    [{ register: 'no' }, 'a boolean'],
    [{ schema: 'int', references: [{ name: 'a', subject: 'b', version: 'latest' }] }, "A reference's version"],
    [{ schema: 'int', references: null }, 'a list of'],
    [{ registry: 'user:hunter2@127.0.0.1:8081' }, 'starts with http://'],
    [{ registry: { url: 'http://127.0.0.1', password: 'hunter2' } }, 'a username with a password'],
    [{ registry: { url: 'http://127.0.0.1', token: 'hunter2\n' } }, 'ASCII with no spaces'],
    [{ registry: { url: 'http://a:hunter2@127.0.0.1', token: 't' } }, 'a token or a user'],
  ])('checks its options when given, and shows no secret: %j', (options, message) => {
    expect(() => avro(options)).toThrow(message);
    expect(() => avro(options)).not.toThrow('hunter2');
  });

  it('says how to name a registry', async () => {
    await expect(readThrough(avro(), '')).rejects.toThrow('Set KEYSHED_SCHEMA_REGISTRY_URL');
  });

  it('loads neither library before it is used', () => {
    const program = `
      import { createRequire } from 'node:module';
      const { plainAvro } = await import('keyshed');
      const loaded = () => ['avsc', 'mappersmith'].filter((name) =>
        Object.keys(createRequire(import.meta.url).cache).some((file) => file.includes(name)));
      const before = loaded();
      plainAvro({ schema: 'int' });
      console.log(JSON.stringify([before, loaded()]));`;
    const cwd = new URL('../../..', import.meta.url);
    const printed = execFileSync(process.execPath, ['--input-type=module', '-e', program], { cwd, encoding: 'utf8' });
    expect(JSON.parse(printed)).toEqual([[], ['avsc']]);
  });
});
