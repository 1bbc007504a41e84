import { kafkaSink, kafkaSource, text } from 'keyshed';
import { describe, expect, it } from 'vitest';
import type { KafkaSourceOptions } from '../../../connectors/kafka/source/kafka-source.js';
import { eventually, LiveJob, log, newTopic } from '../../connectors/kafka/support/live.js';
import { unique } from '../../support/unique.js';
import { fetchLog, kcat, read, write } from './support.js';

type Options = Omit<KafkaSourceOptions<string>, 'format'>;

/** Copies the values to the topic that has the job's name. */
function copy(options: Options, name = unique('copy'), parallelism = 1): LiveJob {
  return new LiveJob((env) => {
    env.setParallelism(parallelism);
    env.fromSource(kafkaSource({ ...options, format: text() })).sinkTo(kafkaSink({ topic: name, format: text() }));
  }, name);
}

const hasCopied = (job: LiveJob, values: string[]): Promise<void> =>
  job.until(async () => expect(await read(job.name)).toEqual(values));

async function topicWith(topic: string, ...partitions: string[][]): Promise<string> {
  await log.ensureTopic({ topic, partitions: partitions.length });
  await Promise.all(partitions.map((lines, partition) => write(topic, partition, lines)));
  return topic;
}

describe('several topics', () => {
  it('are each read once, while the list grows, shrinks and grows again', async () => {
    const a = await topicWith(unique('a'), ['a0'], ['a1'], ['a2']);
    const b = await topicWith(unique('b'), ['b0'], ['b1']);
    const name = unique('copy');
    const run = async (topic: Options['topic'], expected: string[]): Promise<void> => {
      const job = await copy({ topic }, name, 2).started(2);
      await hasCopied(job, expected);
      await job.stop();
    };
    await run(a, ['a0', 'a1', 'a2']);
    await run([b, a], ['a0', 'a1', 'a2', 'b0', 'b1']);
    await Promise.all([write(a, 1, ['a3']), write(b, 1, ['b2'])]);
    await run(b, ['a0', 'a1', 'a2', 'b0', 'b1', 'b2']);
    await run([a, b], ['a0', 'a1', 'a2', 'a3', 'b0', 'b1', 'b2']);
  });

  it('that match a pattern are taken up as they appear, and given up when they are deleted', async () => {
    const stem = unique('day');
    const first = await topicWith(`${stem}-1`, ['before the start']);
    await topicWith(`${stem}-1.progress`, ['a mark']);
    // The job's own journal matches too, and so do its dead letters.
    const options = { topic: new RegExp(`${stem}[-.]`, 'g'), deadLetterTopic: `${stem}-dead`, discoveryInterval: 50 };
    const job = await copy({ ...options, startFrom: 'latest' }, stem, 2).started(2);
    await Promise.all([write(first, 0, ['a']), write(options.deadLetterTopic, 0, ['a letter'])]);
    await topicWith(`${stem}-2`, ['b'], ['c']);
    await hasCopied(job, ['a', 'b', 'c']);

    await log.deleteTopic(first);
    await job.until(() => expect(job.warnings).toEqual([expect.stringContaining(`without topic ${first}`)]));
    await topicWith(first, ['d']);
    await hasCopied(job, ['a', 'b', 'c', 'd']);
    expect(await job.stop()).toMatchObject({ deadLetters: 0 });
  });

  it('are written by a sink that chooses one for each record, in order', async () => {
    const stem = unique('region');
    const numbers = [...Array(9000).keys()];
    const topicOf = (n: number): string => `${stem}-${n < 8000 ? n % 2 : 2}`;
    await new LiveJob((env) =>
      env.fromCollection(numbers).sinkTo(kafkaSink({ topic: topicOf, format: text(), value: String, partitions: 1 })),
    ).result;
    for (const topic of [0, 1, 8000].map(topicOf)) {
      const expected = numbers.filter((n) => topicOf(n) === topic);
      await eventually(async () => expect(await kcat(['-C', '-t', topic, '-e'])).toBe(`${expected.join('\n')}\n`));
    }
  });
});

it("stores a sink's batches with the compression that it was given", async () => {
  const topic = unique('packed');
  const values = Array.from({ length: 100 }, () => 'the same again');
  await new LiveJob((env) =>
    env.fromCollection(values).sinkTo(kafkaSink({ topic, format: text(), compression: 'lz4' })),
  ).result;
  await eventually(async () => expect(await read(topic)).toEqual(values));
  expect(await fetchLog(topic)).toMatch(/Enqueue \d+ message.*lz4\)/);
});

describe('startFrom', () => {
  const threePartitions = (): Promise<string> => topicWith(unique('in'), ['a', 'b', 'c'], ['d', 'e'], ['f']);

  it.each([
    [undefined, ['c', 'f']],
    ['latest', ['c']],
  ] as const)('may be offsets, and %s for the other partitions', async (otherwise, expected) => {
    const topic = await threePartitions();
    const job = copy({ topic, bounded: true, startFrom: { offsets: { [topic]: { 0: 2, 1: 2 } }, otherwise } });
    await job.result;
    await hasCopied(job, [...expected]);
  });

  it.each([
    [{ 1: 3 }, 'offset 3 in partition 1 .*: it ends at offset 2'],
    [{ 3: 0 }, 'offset 0 in partition 3 .*: the topic has 3 partitions'],
  ])('cannot be the offsets %j, which the topic lacks', async (offsets, message) => {
    const topic = await threePartitions();
    expect(await copy({ topic, startFrom: { offsets: { [topic]: offsets } } }).failure()).toMatch(new RegExp(message));
  });

  it("may be where another client's group stopped", async () => {
    const [topic, group] = [await threePartitions(), unique('group')];
    const consumed = await kcat(['-G', group, '-X', 'auto.offset.reset=earliest', '-e', topic]);
    expect(consumed.trim().split('\n')).toHaveLength(6);
    await Promise.all([write(topic, 0, ['g']), write(topic, 2, ['h'])]);
    const job = copy({ topic, bounded: true, startFrom: { group } });
    await job.result;
    await hasCopied(job, ['g', 'h']);
  });

  it('may be a group with no offsets only if it says what to do then', async () => {
    const [topic, group] = [await topicWith(unique('in'), ['a']), unique('mistyped')];
    expect(await copy({ topic, startFrom: { group } }).failure()).toMatch(
      /^INVALID_ARGUMENT: .*has no offsets.*otherwise/,
    );
    await hasCopied(copy({ topic, startFrom: { group, otherwise: 'earliest' } }), ['a']);
  });
});

it('skips input that was removed unread if it is told to, and says how much', async () => {
  const options = { topic: await newTopic(1), onLostInput: 'skip' } as const;
  const first = await copy(options).started();
  await first.stop();
  await write(options.topic, 0, ['a', 'b', 'c', 'd']);
  await log.trim({ topic: options.topic, partition: 0 }, 3);
  const job = copy(options, first.name);
  await hasCopied(job, ['d']);
  expect(job.warnings).toEqual([expect.stringMatching(/skips 3 offsets of topic .*, partition 0, from offset 0 on/)]);
});
