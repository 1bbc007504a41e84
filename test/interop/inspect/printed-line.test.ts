// The code that `keyshed inspect` prints is compiled as a user's, and run on the topic that it is for.
import { join } from 'node:path';
import { avro, json, keyedTopicSink, Types } from 'keyshed';
import { expect, it, onTestFinished } from 'vitest';
import { inspection } from '../../../src/service/inspect/inspect.js';
import { eventually, LiveJob, log } from '../../connectors/kafka/support/live.js';
import { byCrc32, byMurmur2, fill, type Place } from '../../connectors/kafka/support/placing.js';
import { keyshed } from '../../service/keyshed-process.js';
import { ON_KAFKA } from '../../service/on-kafka.js';
import { compile, userProject } from '../../support/compile.js';
import { unique } from '../../support/unique.js';
import { startRegistry } from '../avro/registry.js';

const KEYS = [...Array(60).keys()];
const TWICE = [...KEYS, ...KEYS];

function placed(name: string, place: Place, keyOf: (n: number) => Buffer, valueOf: (n: number) => unknown) {
  const messages = TWICE.map((n) => ({ key: keyOf(n), value: valueOf(n), partition: place(keyOf(n), 3) }));
  return fill(log, unique(name), 3, [...messages, { ...messages[0]!, value: null }]);
}

it('compiles, and counts every key of its topic', async () => {
  const registry = await startRegistry();
  onTestFinished(() => registry.stop());
  const text = (n: number): Buffer => Buffer.from(`\u001b[${n}m`);
  const long = (n: number): Buffer => Buffer.from(BigInt64Array.of(BigInt(n - 30) << 56n).buffer).reverse();
  const [tuples, inAvro] = [unique('tuples'), unique('avro')];
  const schema = { type: 'record', name: 'Visit', fields: [{ name: 'user', type: 'int' }] };
  let turn = 0;
  const inPlace = [
    await placed('odd-field', byMurmur2, text, (n) => ({ "it's\u001b\u202e": [String(text(n))] })),
    await placed('text-key', byCrc32, text, () => Buffer.from('not JSON')),
    await placed('long-key', byMurmur2, long, () => ({})),
    tuples,
    inAvro,
  ];
  const exchanged = [
    await placed(
      'scattered',
      () => (turn++ % 7) % 3,
      text,
      (n) => String(text(n)),
    ),
  ];
  await new LiveJob((env) => {
    const numbers = env.fromCollection(TWICE);
    numbers
      .map((n) => ({ shop: 'shop', till: { id: 2n ** 60n + BigInt(n) } }))
      .keyBy(({ shop, till }) => [shop, till.id], Types.TUPLE(Types.STRING, Types.LONG))
      .sinkTo(keyedTopicSink({ topic: tuples, partitions: 3, format: json(), layout: 'flink-source' }));
    numbers
      .map((user) => ({ user }))
      .keyBy('user', Types.INT)
      .sinkTo(keyedTopicSink({ topic: inAvro, partitions: 2, format: avro({ schema, registry: registry.url }) }));
  }).result;

  const files: Record<string, string> = {};
  for (const topic of [...inPlace, ...exchanged]) {
    const printed = await eventually(async () => {
      const report = await inspection(log, topic, 2000, { schemaRegistry: { url: registry.url } });
      expect(report).toContain('The sample is 120 messages');
      return report;
    });
    const [imports, line] = printed.match(/^ {2}(import|env)\b.*$/gm)!;
    expect(line).toContain(inPlace.includes(topic) ? '.reinterpretAsKeyedStream(' : '.keyBy(');
    if (topic === inAvro) expect(line).toContain('format: avro<{ user: number }>()');
    files[`${topic}.ts`] = `${imports}
      import { defineJob } from 'keyshed';
      export const job = defineJob('${topic}', (env) => {
        ${line}.fold(0, (seen: number) => seen + 1).map((seen) => '<${topic} ' + seen + '>').print();
      });`;
  }
  const folder = userProject(files);
  expect(compile(folder)).toBe('');

  const paths = Object.keys(files).map((name) => join(folder, name));
  const worker = keyshed(['run', ...paths], { ...ON_KAFKA, KEYSHED_SCHEMA_REGISTRY_URL: registry.url });
  let results = '';
  worker.child.stdout.on('data', (more: string) => (results += more));
  const expected = [...inPlace, ...exchanged].flatMap((topic) => KEYS.flatMap(() => [`<${topic} 1>`, `<${topic} 2>`]));
  await Promise.race([
    worker.succeeds(),
    eventually(() => expect(results.match(/<.*?>/g)).toHaveLength(expected.length)),
  ]);
  expect(results.match(/<.*?>/g)!.sort()).toEqual(expected.sort());
  await worker.kill('SIGTERM');
}, 600_000);
