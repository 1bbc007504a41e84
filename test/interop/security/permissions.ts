import { readFileSync } from 'node:fs';
import { expect, it, onTestFinished, vi } from 'vitest';
import {
  json,
  kafkaSink,
  kafkaSource,
  keyedTopicSink,
  keyedTopicSource,
  StreamExecutionEnvironment,
  Types,
  WatermarkStrategy,
} from '../../../src/index.js';
import { SOON } from '../../connectors/kafka/client/rig.js';
import { inCheckout, keyshed, scratchFile } from '../../service/keyshed-process.js';
import { redisUrl } from '../../services/addresses.js';
import type { SecuredKafka } from '../../services/kafka/secured.js';
import type { JavaClient, Right } from '../../support/java-client.js';
import { unique } from '../../support/unique.js';

export const JOB_USER = { username: 'job', password: 'job-s3cret' };
export const READING_USER = { username: 'reader', password: 'reader-s3cret' };

/** The table of the docs is the list under test. */
const DOCUMENTED: Right[] = [
  ...readFileSync(inCheckout('docs/security.md'), 'utf8').matchAll(
    /^\| (\w+) +\| `(.+?)` +\| (Prefixed|Literal) +\| (.+?) +\|/gm,
  ),
].flatMap(([, type, name, pattern, operations]) =>
  operations!.split(', ').map((operation) => ({
    type: type!.replace('Id', '_Id').toUpperCase(),
    name: name!,
    prefixed: pattern === 'Prefixed',
    operation,
  })),
);

const JOB_FILE = scratchFile(
  'sums.js',
  `import { defineJob, json, kafkaSink, kafkaSource, WatermarkStrategy } from 'keyshed';
  export default defineJob('sums', (env, { input, output }) => {
    env.fromSource(kafkaSource({ topic: input, format: json() }), WatermarkStrategy.noWatermarks())
      .keyBy((n) => n % 2).reduce((a, b) => a + b).sinkTo(kafkaSink({ topic: output, format: json() }));
  });`,
);

const onTopic = (name: string, ...operations: string[]): Right[] =>
  operations.map((operation) => ({ type: 'TOPIC', name, prefixed: false, operation }));

export function describePermissions(servers: () => { kafka: SecuredKafka; java: JavaClient }): void {
  /** A job's names and topics, and its user's ACLs for them. */
  async function newJob(rights: readonly Right[], user = JOB_USER) {
    const { java } = servers();
    const [job, input, output] = [unique('job'), unique('input'), unique('output')];
    const named = (name: string): string =>
      name.replace('<job>', job).replace('<input>', input).replace('<output>', output);
    const allow = (more: readonly Right[]) =>
      java.allow(
        user.username,
        more.map((right) => ({ ...right, name: named(right.name) })),
      );
    const feed = (...values: number[]) =>
      java.produce(
        input,
        values.map((n) => ({ partition: 0, value: String(n) })),
      );
    const results = async (topic = output) =>
      (await java.readCommitted(topic)).map(({ value }) => Number(value)).sort((a, b) => a - b);
    for (const topic of [input, output]) await java.createTopic(topic, [[1]]);
    await allow(rights);
    await feed(1, 2, 3, 4);
    return { job, input, output, named, allow, feed, results };
  }

  function environment(user = JOB_USER): StreamExecutionEnvironment {
    const brokers = [servers().kafka.addresses.scram];
    const sasl = { mechanism: 'scram-sha-512', ...user } as const;
    const env = StreamExecutionEnvironment.createRemoteEnvironment({ brokers, redisUrl, kafka: { sasl } });
    env.setParallelism(2);
    return env;
  }

  const numbersOf = (env: StreamExecutionEnvironment, topic: string) =>
    env.fromSource(kafkaSource({ topic, format: json<number>(), bounded: true }), WatermarkStrategy.noWatermarks());

  it('runs, saves, stops, restores, rescales and resets a job with an exchange, over SASL_SSL', async () => {
    const { kafka } = servers();
    const { job, input, output, allow, feed, results } = await newJob(DOCUMENTED);
    const settings = {
      KEYSHED_KAFKA_BROKERS: kafka.addresses.sasl,
      KEYSHED_REDIS_URL: redisUrl,
      KEYSHED_LOG_LEVEL: 'debug',
      KEYSHED_KAFKA_TLS: 'true',
      KEYSHED_KAFKA_TLS_CA_FILE: kafka.authority.certFile,
      KEYSHED_KAFKA_SASL_MECHANISM: 'scram-sha-256',
      KEYSHED_KAFKA_SASL_USERNAME: JOB_USER.username,
      KEYSHED_KAFKA_SASL_PASSWORD: JOB_USER.password,
    };
    const command = (...args: string[]) => keyshed(args, settings);
    const jobArgs = [JOB_FILE, '--as', job, '--param', `input=${input}`, '--param', `output=${output}`];

    const first = command('run', ...jobArgs, '--parallelism', '2');
    await expect.poll(results, SOON).toEqual([1, 2, 4, 6]);
    await command('stop', job, '--savepoint', 'sums.savepoint').succeeds();
    await command('restore', 'sums.savepoint', ...jobArgs, '--parallelism', '2', '--yes').succeeds();
    await feed(5, 6);
    const second = command('run', ...jobArgs, '--parallelism', '3');
    await expect.poll(results, SOON).toEqual([1, 2, 4, 6, 9, 12]);
    await second.kill('SIGTERM');
    for (const run of [first, second]) expect((await run.succeeds()).stderr).not.toMatch(/AUTHORIZATION|s3cret/);

    await allow([{ type: 'GROUP', name: 'keyshed.<job>', prefixed: false, operation: 'Delete' }]);
    expect((await command('reset', job, '--yes').succeeds()).stdout).toContain('is reset');
    await allow(onTopic('<input>.progress', 'Read'));
    expect((await command('inspect', input).succeeds()).stdout).toContain(input);
  }, 240_000);

  it('creates, writes and reads a keyed topic', async () => {
    const keyed = unique('keyed');
    const progress = `${keyed}.progress`;
    const writer = await newJob([
      ...DOCUMENTED,
      ...onTopic(keyed, 'Create', 'Write'),
      ...onTopic(progress, 'Create', 'Read', 'Write'),
    ]);
    const writing = environment();
    numbersOf(writing, writer.input)
      .keyBy((n) => n % 2, Types.INT)
      .sinkTo(keyedTopicSink({ topic: keyed, partitions: 2, format: json() }));
    await writing.execute(writer.job);

    const reader = await newJob([...DOCUMENTED, ...onTopic(keyed, 'Read'), ...onTopic(progress, 'Read')], READING_USER);
    const reading = environment(READING_USER);
    reading
      .fromSource(keyedTopicSource({ topic: keyed, format: json<number>() }))
      .sinkTo(kafkaSink({ topic: reader.output, format: json() }));
    await reading.execute(reader.job);
    expect(await reader.results()).toEqual([1, 2, 3, 4]);
  });

  it.each(DOCUMENTED)('is told the resource when $operation on $type $name is missing', async (missing) => {
    const { job, input, output, named } = await newJob(DOCUMENTED.filter((right) => right !== missing));
    let told = '';
    const stderr = vi.spyOn(process.stderr, 'write').mockImplementation((text) => Boolean((told += String(text))));
    onTestFinished(() => stderr.mockRestore());
    const env = environment();
    numbersOf(env, input)
      .keyBy((n) => n % 2)
      .reduce((a, b) => a + b)
      .sinkTo(kafkaSink({ topic: output, format: json() }));
    const error = await env.execute(job).then(
      () => undefined,
      (thrown: Error) => thrown,
    );

    const onlyWarns = missing.operation === 'Delete' || missing.name === 'keyshed.<job>';
    expect(error).toEqual(onlyWarns ? undefined : expect.objectContaining({ code: 'KAFKA_REFUSED' }));
    const resource = `"${named(missing.name)}${missing.prefixed ? '[^"]+' : ''}"`;
    expect(error?.message ?? told.replaceAll('\\"', '"')).toMatch(
      new RegExp(`${resource}.*${missing.type}_AUTHORIZATION_FAILED`),
    );
  });
}
