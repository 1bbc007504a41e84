// Remedies for records, files and topics that a job cannot use.
import { mkdirSync, readFileSync } from 'node:fs';
import {
  bytes,
  fileSink,
  fileSource,
  type Format,
  json,
  kafkaSink,
  keyedTopicSink,
  keyedTopicSource,
  OutputTag,
  text,
  TumblingEventTimeWindows,
  Types,
  WatermarkStrategy,
} from 'keyshed';
import type { ScriptStep } from 'keyshed/testing';
import type { TopicSpec } from '../../src/contracts/log.js';
import { type Env, from, local, script, sorted } from '../api/support.js';
import { overriding } from '../runtime/support/faults.js';
import type { Remedy } from './remedy.js';
import { input, type World } from './world.js';

const all = (): string => 'all';
const add = (a: number, b: number): number => a + b;
const TEN = TumblingEventTimeWindows.of(10);
const byTime = (time: (record: any) => any, bound = 0) =>
  WatermarkStrategy.forBoundedOutOfOrderness<any>(bound).withTimestampAssigner(time);
/** The keys of these records, as `keyBy` sees them. */
const keysOf = (stream: any, ...key: unknown[]) =>
  stream
    .keyBy(...key)
    .process((_: unknown, context: any) => [context.currentKey])
    .executeAndCollect();

/** Reads these messages from a topic, the second time with the options `fix`. */
const reading =
  (messages: (string | Buffer | null)[], fix: object, before: object = {}, show = (value: any) => value) =>
  async (fixed: boolean, world: World) => {
    if (!fixed) await world.send(messages);
    return world.run((env) => input(env, fixed ? fix : before).map(show));
  };

/** Writes a value to a topic as JSON, the second time converted by `fix`. */
const writing =
  <T>(value: T, fix: (value: T) => unknown) =>
  (fixed: boolean, world: World) =>
    world.run((env) => env.fromElements(1).map(() => (fixed ? fix(value) : value)));

/** Sums a field of three records in a topic, the second of which lacks it. A record waits in the exchange after `keyBy`. */
const summing = (fix: (sums: any) => unknown) => async (fixed: boolean, world: World) => {
  if (!fixed) await world.send(['{"n":5}', '{}', '{"n":7}']);
  const build = (env: Env) => {
    const sums = input(env).keyBy(all).sum('n');
    return fixed ? fix(sums) : sums;
  };
  return world.run(build);
};

/** Makes a topic anew, and empty. This also stands for changing its settings, which the Log cannot do. */
async function remake(world: World, spec: TopicSpec): Promise<void> {
  await world.log.deleteTopic(spec.topic);
  await world.send([], spec);
}

class Cart {
  items = 2;
}

const framed = (body: string): Buffer => Buffer.from(`\0\0\0\0\x07${body}`, 'latin1');
const framedJson: Format<unknown> = {
  ...json(),
  decoder() {
    const decode = json().decoder();
    return (message, start, end) => decode(message, start + 5, end);
  },
};

/** Writes the words a to d to the keyed topic `keyed`, under a job name of its own. */
const writeKeyed = (world: World, { name = 'writer', topic = 'keyed', partitions = 2, keyGroups = 8 } = {}) =>
  world.run(
    (env) =>
      env
        .setMaxParallelism(keyGroups)
        .fromElements('a', 'b', 'c', 'd')
        .keyBy(String, Types.STRING)
        .sinkTo(keyedTopicSink({ topic, partitions, format: json() })),
    { name },
  );
const keyedInput = (env: Env, options: object = {}): any =>
  env.fromSource(keyedTopicSource({ topic: 'keyed', format: json<string>(), ...options }));
/** Writes the keyed topic, and reads it through the keyed stream that `key` makes. */
const readingKeyed = (key: (words: any, fixed: boolean, env: Env) => any) => async (fixed: boolean, world: World) => {
  if (!fixed) await writeKeyed(world);
  return sorted(await world.run((env) => key(keyedInput(env), fixed, env).reduce((first: string) => first)));
};
const WORDS = ['a', 'b', 'c', 'd'];
const otherKey = (word: string): string => `${word}!!`.repeat(word.charCodeAt(0) - 96);

const LATE: ScriptStep<number>[] = [{ value: 1, timestamp: 1 }, { watermark: 15 }, { value: 2, timestamp: 2 }];

export const RECORDS: readonly Remedy[] = [
  [
    'INVALID_KEY',
    'Filter out the records that have no key',
    async (fixed, world) => {
      if (!fixed) await world.send(['{"k":"a"}', '{}']);
      return world.run((env) =>
        input(env)
          .filter((record) => !fixed || 'k' in record)
          .keyBy((record) => record.k)
          .map(({ k }) => k),
      );
    },
    ['a'],
  ],
  [
    'INVALID_KEY',
    'give them a default one',
    (fixed) => keysOf(from(null), (key: null) => (fixed ? (key ?? 'none') : key)),
    ['none'],
  ],
  ['INVALID_KEY', 'Convert the key', (fixed) => keysOf(from('7'), fixed ? Number : String, Types.INT), [7]],
  [
    'INVALID_KEY',
    'declare the type that it has',
    (fixed) => keysOf(from('7'), String, fixed ? Types.STRING : Types.INT),
    ['7'],
  ],
  [
    'INVALID_KEY',
    'Use a bigint',
    (fixed) => keysOf(from('9007199254740993'), fixed ? BigInt : Number),
    [9007199254740993n],
  ],
  ['INVALID_KEY', 'or Types.DOUBLE', (fixed) => keysOf(from(1e20), Number, fixed ? Types.DOUBLE : undefined), [1e20]],
  [
    'INVALID_KEY',
    'or an array of those',
    (fixed) => keysOf(from({ a: 1, b: 2 }), (r: any) => (fixed ? [r.a, r.b] : r)),
    [[1, 2]],
  ],
  [
    'INVALID_KEY',
    'docs: Give the sink a `key` function',
    async (fixed, world) => {
      await world.send([], { topic: 'table', config: { 'cleanup.policy': 'compact' } });
      await world.run((env) =>
        env.fromElements(1).sinkTo(kafkaSink({ topic: 'table', format: json(), ...(fixed && { key: all }) })),
      );
      return world.texts('table');
    },
    ['1'],
  ],
  [
    'INVALID_TIMESTAMP',
    'milliseconds since 1970, as a number',
    (fixed) =>
      from('1970-01-01T00:00:01Z')
        .assignTimestampsAndWatermarks(byTime(fixed ? Date.parse : String))
        .process((_, { timestamp }) => [timestamp])
        .executeAndCollect(),
    [1000],
  ],
  [
    'INVALID_TIMESTAMP',
    'Give such records one in the watermark strategy',
    (fixed) => {
      const numbers = local().addSource({
        async *run() {
          yield { value: 1, position: 1 };
        },
      });
      return (fixed ? numbers.assignTimestampsAndWatermarks(byTime(Number)) : numbers)
        .windowAll(TEN)
        .reduce(add)
        .executeAndCollect();
    },
    [1],
  ],
  [
    'FIELD_MISSING',
    "docs: Correct the field's path",
    (fixed) =>
      from<any>({ n: 1 })
        .keyBy(all)
        .sum(fixed ? 'n' : 'm')
        .executeAndCollect(),
    [{ n: 1 }],
  ],
  ['FIELD_MISSING', "call onBadRecord('skip')", summing((sums) => sums.onBadRecord('skip')), [{ n: 5 }, { n: 12 }]],
  [
    'FIELD_MISSING',
    'or deadLetterTopic on this operator',
    summing((sums) => sums.deadLetterTopic('dead')),
    [{ n: 5 }, { n: 12 }],
  ],
  [
    'FUNCTION_FAILED',
    'a filter in front of that exchange will not remove it',
    async (fixed, world) => {
      if (!fixed) await world.send(['{"name":"a"}', '{}']);
      return world.run((env) =>
        input(env)
          .keyBy(all)
          .map(({ name }) => name.toUpperCase())
          .onBadRecord(fixed ? 'skip' : 'stop'),
      );
    },
    ['A'],
  ],

  [
    'UNSUPPORTED_VALUE',
    'declare a class with env.registerType(Types.CLASS(…))',
    (fixed, world) =>
      world.run((env) => {
        if (fixed) env.registerType(Types.CLASS(Cart));
        return env
          .fromElements(1)
          .keyBy(all)
          .process((_, context) => {
            context.getState<Cart>('cart').update(new Cart());
            return [context.getState<Cart>('cart').value() instanceof Cart];
          });
      }),
    [true],
  ],
  [
    'UNSUPPORTED_VALUE',
    'an instance of an unnamed class',
    (fixed) => {
      const message = new [
        class {
          id = 1;
        },
      ][0]!();
      return from(1)
        .map(() => (fixed ? { ...message } : message))
        .rebalance()
        .keyBy(all)
        .executeAndCollect();
    },
    [{ id: 1 }],
  ],
  [
    'UNSUPPORTED_VALUE',
    'an instance of Order',
    (fixed) => {
      // A protobufjs message has an unnamed class, whose prototype holds the name.
      const message = Object.assign(Object.create({ constructor: [function () {}][0], $type: { name: 'Order' } }), {
        id: 1,
      });
      return from(1)
        .map(() => (fixed ? { ...message } : message))
        .keyBy(all)
        .executeAndCollect();
    },
    [{ id: 1 }],
  ],
  [
    'UNSUPPORTED_VALUE',
    'It must hold numbers',
    (fixed) =>
      from('1', '2')
        .map((n): any => ({ n: fixed ? Number(n) : { n } }))
        .keyBy(all)
        .sum('n')
        .executeAndCollect(),
    [{ n: 1 }, { n: 3 }],
  ],
  ['UNSUPPORTED_VALUE', 'Object.fromEntries(map)', writing(new Map([['a', 1]]), Object.fromEntries), [{ a: 1 }]],
  ['UNSUPPORTED_VALUE', 'convert it with [...set]', writing(new Set([1]), (set) => [...set]), [[1]]],
  ['UNSUPPORTED_VALUE', 'use null', writing([undefined], () => [null]), [[null]]],
  [
    'UNSUPPORTED_VALUE',
    "give kafkaSink onBadRecord: 'skip'",
    async (fixed, world) => {
      await world.run((env) =>
        env
          .fromElements(NaN, 1)
          .sinkTo(kafkaSink({ topic: 'job-out', format: json(), onBadRecord: fixed ? 'skip' : 'stop' })),
      );
      return world.output();
    },
    [1],
  ],

  ['MALFORMED_RECORD', "give kafkaSource onBadRecord: 'skip'", reading(['{', '1'], { onBadRecord: 'skip' }), [1]],
  ['MALFORMED_RECORD', 'or a deadLetterTopic', reading(['{', '1'], { deadLetterTopic: 'dead' }), [1]],
  ['MALFORMED_RECORD', "tombstones: 'null'", reading([null, '1'], { tombstones: 'null' }), [null, 1]],
  ['MALFORMED_RECORD', "tombstones: 'null' or 'skip'", reading([null, '1'], { tombstones: 'skip' }), [1]],
  [
    'MALFORMED_RECORD',
    'json({ bigint: true })',
    reading(['9007199254740993'], { format: json({ bigint: true }) }, {}, String),
    ['9007199254740993'],
  ],
  [
    'MALFORMED_RECORD',
    'read it with bytes()',
    reading([Buffer.of(0xe9)], { format: bytes() }, { format: text() }, (value) => value.toString('latin1')),
    ['é'],
  ],
  [
    'MALFORMED_RECORD',
    'schema id 7, and JSON Schema data follows. Read it with a format of your own that leaves out those 5 bytes',
    reading([framed('{"id":1}')], { format: framedJson }),
    [{ id: 1 }],
  ],
  [
    'MALFORMED_RECORD',
    'docs: set the option that the message names',
    (fixed, world) => {
      const path = world.file('days.csv', 'day\n01/02/2024\n');
      return world.run((env) =>
        env
          .fromSource(fileSource({ path, columns: { day: 'timestamp' }, ...(fixed && { dateOrder: 'dmy' }) } as any))
          .map(({ day }: any) => new Date(day).toISOString()),
      );
    },
    ['2024-02-01T00:00:00.000Z'],
  ],
  [
    'RECORD_TOO_LARGE',
    'Make the records smaller',
    async (fixed, world) => {
      await world.send([], { topic: 'job-out', config: { 'max.message.bytes': '1000' } });
      return (
        await world.run((env) =>
          env.fromElements(1).flatMap(() => (fixed ? Array(4).fill('x'.repeat(500)) : ['x'.repeat(2000)])),
        )
      ).join('').length;
    },
    2000,
  ],
  [
    'RECORD_TOO_LARGE',
    "raise the topic's max.message.bytes",
    async (fixed, world) => {
      await remake(world, { topic: 'job-out', config: { 'max.message.bytes': fixed ? '3000' : '1000' } });
      return (await world.run((env) => env.fromElements('x'.repeat(2000)))).join('').length;
    },
    2000,
  ],
  [
    'KAFKA_REFUSED',
    'An exchange needs a max.message.bytes of',
    async (fixed, world) => {
      const { log } = world;
      const limited = overriding(log, {
        ensureTopic: (spec) =>
          log.ensureTopic(
            spec.topic.includes('.exchange.')
              ? { ...spec, config: { ...spec.config, 'max.message.bytes': '1000' } }
              : spec,
          ),
      });
      // A disposable job makes its exchange anew for each run, which stands for changing the topic's setting.
      world.backend = { ...world.backend, log: fixed ? log : limited };
      const lengths = (env: Env) =>
        env
          .fromElements('x'.repeat(800), 'y'.repeat(800))
          .keyBy(all)
          .map(({ length }) => length);
      return world.run(lengths, { disposable: true }).finally(() => (world.backend = { ...world.backend, log }));
    },
    [800, 800],
  ],

  [
    'FILE_UNREADABLE',
    'docs: Correct the path',
    (fixed, world) => {
      world.file('in.jsonl', '1\n');
      return world.run((env) => env.fromSource(fileSource({ path: world.file(fixed ? 'in.jsonl' : 'ni.jsonl') })));
    },
    [1],
  ],
  [
    'FILE_UNWRITABLE',
    'overwrite: true',
    async (fixed, world) => {
      const path = world.file('out.jsonl', 'old\n');
      await world.run((env) => env.fromElements({ n: 1 }).sinkTo(fileSink({ path, overwrite: fixed })));
      return readFileSync(path, 'utf8');
    },
    '{"n":1}\n',
  ],
  [
    'FILE_UNWRITABLE',
    'docs: Correct the path',
    async (fixed, world) => {
      const path = world.file(fixed ? 'out.jsonl' : 'folder.jsonl');
      if (!fixed) mkdirSync(path);
      await world.run((env) => env.fromElements({ n: 1 }).sinkTo(fileSink({ path })));
      return readFileSync(path, 'utf8');
    },
    '{"n":1}\n',
  ],

  [
    'TOPIC_MISSING',
    'start its producer first',
    async (fixed, world) => {
      if (fixed) await world.send(['1']);
      return world.run(input);
    },
    [1],
  ],
  [
    'TOPIC_MISSING',
    'Check the pattern',
    async (fixed, world) => {
      if (!fixed) await world.send(['1']);
      return world.run((env) => input(env, { topic: fixed ? /^in$/ : /^ni$/ }));
    },
    [1],
  ],
  [
    'TOPIC_MISSING',
    'Delete keyed.progress too',
    async (fixed, world) => {
      if (!fixed) await writeKeyed(world, { name: 'first' });
      await world.log.deleteTopic(fixed ? 'keyed.progress' : 'keyed');
      await writeKeyed(world);
      return sorted(await world.run(keyedInput));
    },
    WORDS,
  ],

  [
    'WRONG_PARTITION',
    'use keyBy in place of reinterpretAsKeyedStream. State that is stored follows the layout of the input, so then also reset',
    async (fixed, world) => {
      await (fixed ? world.command((job) => job.reset()) : writeKeyed(world));
      const keyed = (words: any) => (fixed ? words.keyBy(otherKey) : words.reinterpretAsKeyedStream(otherKey));
      const words = await world.run((env) => keyed(keyedInput(env)).reduce((first: string) => first));
      return sorted([...new Set(words)]);
    },
    WORDS,
  ],
  [
    'WRONG_PARTITION',
    'docs: Select the same key',
    readingKeyed((words, fixed) => words.reinterpretAsKeyedStream(fixed ? String : otherKey, Types.STRING)),
    WORDS,
  ],
  [
    'LAYOUT_MISMATCH',
    "Declare the topic's key type",
    readingKeyed((words, fixed) => words.reinterpretAsKeyedStream(String, fixed ? Types.STRING : Types.INT)),
    WORDS,
  ],
  [
    'LAYOUT_MISMATCH',
    'Set 8 or leave it unset',
    readingKeyed(
      (words, fixed, env) => (env.setMaxParallelism(fixed ? 8 : 16), words.reinterpretAsKeyedStream(String)),
    ),
    WORDS,
  ],
  [
    'LAYOUT_MISMATCH',
    'or use keyBy in place of',
    readingKeyed(
      (words, fixed, env) => (env.setMaxParallelism(16), words[fixed ? 'keyBy' : 'reinterpretAsKeyedStream'](String)),
    ),
    WORDS,
  ],
  [
    'LAYOUT_MISMATCH',
    'Give all writers the same layout',
    async (fixed, world) => {
      if (!fixed) await writeKeyed(world, { name: 'first' });
      await writeKeyed(world, { keyGroups: fixed ? 8 : 16 });
      return (await world.texts('keyed')).length;
    },
    8,
  ],
  [
    'LAYOUT_MISMATCH',
    'or write to a new topic',
    async (fixed, world) => {
      if (!fixed) await writeKeyed(world, { name: 'first' });
      await writeKeyed(world, { keyGroups: 16, topic: fixed ? 'new' : 'keyed' });
      return (await world.texts('new')).length;
    },
    4,
  ],
  [
    'LAYOUT_MISMATCH',
    'give keyedTopicSource its layout',
    async (fixed, world) => {
      if (!fixed) await world.send(['"a"'], { topic: 'keyed' });
      return world.runUntil(1, (env) =>
        keyedInput(env, fixed ? { layout: { partitioner: 'murmur2' } } : {}).reinterpretAsKeyedStream(String),
      );
    },
    ['a'],
  ],
  [
    'LAYOUT_MISMATCH',
    'Otherwise read it with kafkaSource and keyBy',
    async (fixed, world) => {
      if (!fixed) await world.send(['"a"'], { topic: 'keyed' });
      return world.run((env) => (fixed ? input(env, { topic: 'keyed' }).keyBy(String) : keyedInput(env)));
    },
    ['a'],
  ],
  [
    'LAYOUT_MISMATCH',
    'Set it to CreateTime',
    async (fixed, world) => {
      await remake(world, {
        topic: 'keyed',
        partitions: 2,
        config: { 'message.timestamp.type': fixed ? 'CreateTime' : 'LogAppendTime' },
      });
      await writeKeyed(world);
      return sorted(await world.run(keyedInput));
    },
    WORDS,
  ],
  [
    'LAYOUT_MISMATCH',
    'Delete both topics and reset the jobs that read them',
    async (fixed, world) => {
      if (fixed) {
        for (const topic of ['keyed', 'keyed.progress']) await world.log.deleteTopic(topic);
        await world.command((job) => job.reset());
        await writeKeyed(world, { name: 'second' });
      } else {
        await writeKeyed(world);
        await world.run(keyedInput);
        await remake(world, { topic: 'keyed', partitions: 2 });
      }
      return sorted(await world.run(keyedInput));
    },
    sorted([...WORDS, ...WORDS]),
  ],

  [
    'warning',
    'read them as a side output',
    async (fixed, world) =>
      world.run(
        (env) => {
          const [late, windows] = [new OutputTag<number>('late'), script<number>(env, ...LATE).windowAll(TEN)];
          return fixed ? windows.sideOutputLateData(late).reduce(add).getSideOutput(late) : windows.reduce(add);
        },
        { name: `job-${fixed}` },
      ),
    [2],
  ],
  [
    'warning',
    'allow more out-of-orderness',
    async (fixed, world) => {
      const name = `job-${fixed}`;
      const build = (env: Env) =>
        input(env, { topic: name, bounded: false })
          .assignTimestampsAndWatermarks(byTime(Number, fixed ? 10 : 0))
          .windowAll(TEN)
          .reduce(add);
      await world.send(['1', '10', '25'], { topic: name });
      await world.runUntil(1, build, { name });
      await world.send(['19', '50'], { topic: name });
      return world.runUntil(3, build, { name });
    },
    [1, 29, 25],
  ],
  [
    'warning',
    "Raise the topic's retention.ms",
    async (fixed, world) => {
      await remake(world, { topic: `job-${fixed}-out`, config: { 'retention.ms': fixed ? '-1' : '60000' } });
      return world.run((env) => script(env, { value: 1, timestamp: 1 }), { name: `job-${fixed}` });
    },
    [1],
  ],
];
