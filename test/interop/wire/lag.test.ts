import { expect, it } from 'vitest';
import { eventually, newTopic, produce, valuesIn } from '../../connectors/kafka/support/live.js';
import { scratchFile } from '../../service/keyshed-process.js';
import { keyshedRun } from '../../service/on-kafka.js';
import { brokers } from '../../services/addresses.js';
import { consumerGroupsTool } from '../../services/index.js';
import { unique } from '../../support/unique.js';

/** It holds still at the value "wait" for as long as the test lasts, as a job does that cannot keep up. */
const file = scratchFile(
  'copy.js',
  `import { defineJob, json, kafkaSink, kafkaSource, WatermarkStrategy } from 'keyshed';
  export default defineJob('copy', (env, { input, output }) => {
    env.fromSource(kafkaSource({ topic: input, format: json() }), WatermarkStrategy.noWatermarks())
      .map((value) => (value === 'wait' && Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 300_000), value))
      .keyBy((value) => value).reduce((first) => first)
      .sinkTo(kafkaSink({ topic: output, format: json(), partitions: 1 }));
  });`,
);

it("shows a stopped and a running job's lag in kafka-consumer-groups", async () => {
  const [input, output, name] = [await newTopic(1), unique('copy'), unique('job')];
  const job = { file, name, params: { input, output } };
  const feed = (...values: string[]) =>
    produce(
      input,
      values.map((value) => ({ value })),
    );
  let shown = '';
  const describe = async () =>
    (shown = await consumerGroupsTool([
      '--bootstrap-server',
      brokers.join(),
      '--describe',
      '--group',
      `keyshed.${name}`,
    ]));
  const shows = (position: number, end: number) =>
    expect
      .poll(describe, { timeout: 90_000 })
      .toMatch(new RegExp(`${input} +0 +${position} +${end} +${end - position} `));

  // Each call of `feed` is a transaction, whose marker takes an offset.
  await feed('a', 'b', 'c');
  const first = keyshedRun(job);
  await eventually(async () => expect(await valuesIn(output)).toHaveLength(3));
  await first.kill('SIGTERM');
  await feed('d', 'e');
  await shows(4, 7);

  const second = keyshedRun(job);
  await shows(7, 7);
  await feed('wait', 'f', 'g', 'h');
  await shows(7, 12);
  expect(second.alive).toBe(true);
  expect(shown).toContain(`keyshed.${name}.exchange.`);
  expect(shown).toContain('has no active members');
}, 240_000);
