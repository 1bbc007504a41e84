import {
  json,
  type KeyedProcessContext,
  keyedTopicSink,
  keyedTopicSource,
  keyGroupOf,
  type KeyType,
  StreamExecutionEnvironment,
  subtaskOf,
  Types,
} from 'keyshed';
import { describe, expect, it } from 'vitest';
import type { TopicLayout } from '../../../../connectors/kafka/keyed/keyed-topic-layout.js';
import type { Backend } from '../../../../src/runtime/context/job-context.js';
import { type Count, failure, inMemory, sorted, TestJob } from '../../../runtime/support/jobs.js';
import { byCrc32, byMurmur2, fill, type Place } from '../support/placing.js';
import { addWords, counting, expectStateToSurvive, MURMUR2, rounds, WORDS } from './keyed-topic-partitioners.shared.js';

const byKeyGroup: Place = (key, partitions) => subtaskOf(keyGroupOf(String(key), Types.STRING, 128), 128, partitions);
/** At parallelism 4, Flink's KafkaSource gives partition 0 of a topic named `events` to subtask 3. */
const forFlink: Place = (key) => (byKeyGroup(key, 4) + 1) % 4;

function wordsIn(env: StreamExecutionEnvironment, topic: string, layout?: TopicLayout) {
  return env
    .fromSource(keyedTopicSource({ topic, format: json<string>(), layout, bounded: layout && true }))
    .reinterpretAsKeyedStream((word) => word, Types.STRING);
}

describe('state that is keyed with no exchange', () => {
  it.each<[string, TopicLayout, Place, number, string?]>([
    ['murmur2', MURMUR2, byMurmur2, 7],
    ['crc32', { partitioner: 'crc32' }, byCrc32, 5],
    ['key groups', { maxParallelism: 128 }, byKeyGroup, 5],
    ["Flink's source", { partitioner: 'flink-source', maxParallelism: 128 }, forFlink, 4, 'events'],
  ])('survives a restart, a rescale and a savepoint: %s', async (_, layout, place, partitions, topic) => {
    await expectStateToSurvive(inMemory(), layout, place, partitions, topic);
  });

  it.each<[TopicLayout, string]>([
    [{ partitioner: 'crc32' }, "crc32 of the string serializer's bytes"],
    [{ maxParallelism: 128 }, "Flink's key groups"],
  ])('is refused to a job with the layout %j, although it has as many key groups', async (layout, described) => {
    const backend = inMemory();
    await addWords(backend, 'words', 4, byMurmur2);
    const job = new TestJob(counting('words', MURMUR2, 4));
    const run = job.start(backend);
    await job.untilOutput(backend.log, WORDS.length);
    await run.stop();
    await expect(new TestJob(counting('words', layout, 4), job.name).start(backend).done).rejects.toMatchObject(
      failure(
        'PLAN_MISMATCH',
        `the partitioner of fold-1 was murmur2 of the string serializer's bytes and is now ${described}`,
      ),
    );
    await expect(new TestJob(counting('words', undefined, 4), job.name).start(backend).done).rejects.toMatchObject(
      failure('PLAN_MISMATCH', 'the partitioner of fold-1'),
    );
  });
});

describe('a stream that murmur2 has placed', () => {
  const results = async <R>(backend: Backend, job: TestJob<R>): Promise<R[]> => {
    await job.start(backend).done;
    return sorted(await job.output(backend.log));
  };

  it.each<[string, TopicLayout, Place, number, number]>([
    ['one placed alike, with no exchange', MURMUR2, byMurmur2, 4, 0],
    ['one with other partitions', MURMUR2, byMurmur2, 3, 1],
    ['one placed by crc32', { partitioner: 'crc32' }, byCrc32, 4, 1],
    ['one placed by key group', { maxParallelism: 128 }, byKeyGroup, 4, 1],
  ])('meets %s in the same state, whichever comes first', async (_, layout, place, partitions, exchanges) => {
    const backend = inMemory();
    await addWords(backend, 'left', 4, byMurmur2);
    await addWords(backend, 'right', partitions, place);
    for (const swap of [false, true]) {
      const job = new TestJob((env) => {
        const sides = [wordsIn(env, 'left', MURMUR2), wordsIn(env, 'right', layout)];
        const meet = (word: string, ctx: KeyedProcessContext<string>): Count[] => {
          const seen = ctx.getState<number>('seen');
          seen.update((seen.value() ?? 0) + 1);
          return [[word, seen.value()!]];
        };
        return sides[Number(swap)]!.connect(sides[Number(!swap)]!).process({
          processElement1: meet,
          processElement2: meet,
        });
      });
      expect(await results(backend, job)).toEqual(rounds(2));
      const tasks = exchanges === 0 ? 4 : 4 + partitions;
      expect(await backend.log.describeTopic(job.journal)).toMatchObject({ partitions: 1 + tasks });
    }
  });

  it.each([undefined, 'flink-source'] as const)(
    "goes to a keyed topic by that topic's own layout: %s",
    async (layout) => {
      const backend = inMemory();
      await addWords(backend, 'words', 3, byMurmur2);
      const writer = new TestJob((env) => {
        const words = wordsIn(env, 'words', MURMUR2);
        words.sinkTo(keyedTopicSink({ topic: 'events', partitions: 4, format: json(), layout }));
        return words;
      });
      await writer.start(backend).done;
      const given = { partitioner: layout, maxParallelism: 128 };
      for (const [tasks, stated] of [
        [4, given],
        [3, undefined],
        [1, undefined],
      ] as const) {
        const reader = new TestJob((env) =>
          wordsIn(env.setParallelism(tasks), 'events', stated).reduce((word) => word),
        );
        expect(await results(backend, reader)).toEqual(sorted(WORDS));
      }
    },
  );

  it('stops at a record in another partition, also where the same task reads both', async () => {
    const backend = inMemory();
    const expected = byMurmur2(Buffer.from('stray'), 3);
    await fill(backend.log, 'words', 3, [{ partition: (expected + 1) % 3, value: 'stray' }]);
    await expect(new TestJob(counting('words', MURMUR2, 1)).start(backend).done).rejects.toMatchObject(
      failure(
        'WRONG_PARTITION',
        "The key 'stray' (undeclared) is placed by murmur2 of the string serializer's bytes. It was found in partition " +
          `${(expected + 1) % 3} of topic words, and expected in partition ${expected} of 3. Likely cause: the key selector, partitioner or keySerializer`,
      ),
    );
  });

  it.each<[KeyType<string> | undefined, object]>([
    [Types.STRING, failure('LAYOUT_MISMATCH', 'is partitioned by keys of type INT')],
    [undefined, failure('INVALID_KEY', 'does not fit Types.INT')],
  ])('refuses keys that its serializer cannot have written (case %#)', async (type, refusal) => {
    const backend = inMemory();
    await addWords(backend, 'words', 3, byMurmur2);
    const layout = { ...MURMUR2, keySerializer: 'integer' } as const;
    const source = keyedTopicSource({ topic: 'words', format: json<string>(), layout });
    const job = new TestJob((env) => env.fromSource(source).reinterpretAsKeyedStream((word) => word, type));
    await expect(job.start(backend).done).rejects.toMatchObject(refusal);
  });
});

it('refuses a second writer of a topic with the other layout', async () => {
  const backend = inMemory();
  const write = (layout?: 'flink-source') =>
    new TestJob((env) => {
      const words = env.fromCollection(WORDS);
      words.keyBy((word) => word).sinkTo(keyedTopicSink({ topic: 'events', partitions: 4, format: json(), layout }));
      return words;
    }).start(backend).done;
  await write('flink-source');
  await expect(write()).rejects.toMatchObject(
    failure('LAYOUT_MISMATCH', "in the layout 'flink-source', but this job has"),
  );
});

it.each<[unknown, string]>([
  ['murmur2', 'It must be an object, such as'],
  [{ partitioner: 'murmur3' }, "'key-groups', 'flink-source', 'murmur2' or 'crc32'"],
  [{ partitioner: 'crc32', keySerializer: 'int' }, "'string', 'integer' or 'long'"],
  [{ partitioner: 'murmur2', maxParallelism: 128 }, "with murmur2 has no option 'maxParallelism'"],
  [{ partitioner: 'flink-source' }, 'The maxParallelism of a layout is undefined'],
  [{ maxParallelism: 128, keySerializer: 'long' }, "has no option 'keySerializer'"],
])('refuses the layout %j when it is given', (layout, message) => {
  expect(() => keyedTopicSource({ topic: 'words', format: json(), layout: layout as never })).toThrow(message);
});
