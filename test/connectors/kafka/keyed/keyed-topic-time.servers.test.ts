import { describe, expect, it } from 'vitest';
import { unique } from '../../../support/unique.js';
import { counter, counts, events, KEYS, lastMark, shuffler, watermarkAfter } from '../support/counting.js';
import { LiveJob, log, newTopic, produce } from '../support/live.js';

const STOPPED_WITH_NONE_LATE = { ended: false, lateRecords: 0 };

function hasFired(reader: LiveJob, fired: string[], expected: string[]): Promise<void> {
  return reader.until(() => expect(fired.toSorted()).toEqual(expected.toSorted()));
}

function hasMarked(job: LiveJob, topic: string, mark: object, writer = 0): Promise<void> {
  return job.until(async () => expect(await lastMark(topic, job.name, writer)).toMatchObject(mark));
}

describe('with one writer far behind the others', () => {
  it('windows wait for the slowest task of a job, and fire as it advances while both jobs run', async () => {
    const [input, topic, fired] = [await newTopic(3), unique('keyed'), [] as string[]];
    const writers = new LiveJob(shuffler(input, topic, { parallelism: 3 }));
    const reader = new LiveJob(counter(topic, fired));
    await produce(input, [...events(0, 1000, 0), ...events(0, 1000, 2)]);
    for (const fast of [0, 2]) await hasMarked(writers, topic, { watermark: watermarkAfter(1000) }, fast);

    for (const second of [0, 3, 6]) {
      await produce(input, events(second, second + 3, 1));
      await hasFired(reader, fired, counts(0, second + 2, 3));
    }
    expect(await reader.stop()).toMatchObject(STOPPED_WITH_NONE_LATE);
  });

  it('windows wait for the slower of two jobs, also after the faster has ended', async () => {
    const [fastInput, slowInput, topic, fired] = [
      await newTopic(1),
      await newTopic(1),
      unique('keyed'),
      [] as string[],
    ];
    await new LiveJob(shuffler(slowInput, topic)).started();
    const reader = new LiveJob(counter(topic, fired));
    await produce(fastInput, events(0, 1000));
    await new LiveJob(shuffler(fastInput, topic, { bounded: true })).result;

    for (const second of [0, 3, 6]) {
      await produce(slowInput, events(second, second + 3));
      await hasFired(reader, fired, counts(0, second + 2, 2));
    }
    expect(await reader.stop()).toMatchObject(STOPPED_WITH_NONE_LATE);
  });

  it('windows wait for a job that is stopped, also across a restart of the reader', async () => {
    const [fastInput, slowInput, topic, fired] = [
      await newTopic(1),
      await newTopic(1),
      unique('keyed'),
      [] as string[],
    ];
    const [fast, slow] = [new LiveJob(shuffler(fastInput, topic)), new LiveJob(shuffler(slowInput, topic))];
    await Promise.all([fast.started(), slow.started()]);
    const reader = new LiveJob(counter(topic, fired));
    await produce(fastInput, events(0, 100));
    await hasMarked(fast, topic, { watermark: watermarkAfter(100) });
    await produce(slowInput, events(0, 3));
    await hasFired(reader, fired, counts(0, 2, 2));
    await Promise.all([slow.stop(), reader.stop()]);

    const restarted = new LiveJob(counter(topic, fired), reader.name);
    await produce(fastInput, events(100, 200));
    await hasMarked(fast, topic, { watermark: watermarkAfter(200) });
    await produce(slowInput, events(3, 6));
    new LiveJob(shuffler(slowInput, topic), slow.name);
    await hasFired(restarted, fired, counts(0, 5, 2));
    expect(await restarted.stop()).toMatchObject(STOPPED_WITH_NONE_LATE);
  });
});

describe('with partitions that get no record', () => {
  it.each([8, 3, 1])('windows fire while both jobs run, with %i tasks on 8 partitions', async (parallelism) => {
    const [input, topic, fired] = [await newTopic(1), unique('keyed'), [] as string[]];
    new LiveJob(shuffler(input, topic, { partitions: 8 }));
    const reader = new LiveJob((env) => counter(topic, fired)(env.setParallelism(parallelism)));
    await produce(input, events(0, 5, 0, ['LAX']));

    await hasFired(reader, fired, counts(0, 4, 1, ['LAX']));
    expect((await log.offsets(topic, 'end')).filter((end) => end === 0)).toHaveLength(7);
    expect(await reader.stop()).toMatchObject(STOPPED_WITH_NONE_LATE);
  });

  it("a key's last window fires on the time of records that go to other partitions", async () => {
    const [input, topic, fired] = [await newTopic(1), unique('keyed'), [] as string[]];
    new LiveJob(shuffler(input, topic));
    const reader = new LiveJob(counter(topic, fired));
    await produce(input, events(0, 1, 0, ['DFW']));
    await produce(input, events(1, 2, 0, ['LAX']));
    await hasFired(reader, fired, ['DFW 0s 1']);
  });

  it('a writer with no input partition of its own holds nothing back', async () => {
    const [input, topic, fired] = [await newTopic(1), unique('keyed'), [] as string[]];
    new LiveJob(shuffler(input, topic, { parallelism: 3 }));
    const reader = new LiveJob(counter(topic, fired));
    await produce(input, events(0, 5));
    await hasFired(reader, fired, counts(0, 4, 1));
  });
});

describe('a writer with withIdleness', () => {
  it('holds nothing back while it is idle, and is waited for again once it wakes', async () => {
    const [busyInput, quietInput, topic, fired] = [
      await newTopic(1),
      await newTopic(1),
      unique('keyed'),
      [] as string[],
    ];
    const quiet = await new LiveJob(shuffler(quietInput, topic, { idleness: 50 })).started();
    const busy = new LiveJob(shuffler(busyInput, topic));
    await busy.started();
    const reader = new LiveJob(counter(topic, fired));
    await produce(busyInput, events(0, 5));
    await hasFired(reader, fired, counts(0, 4, 1));
    expect(await lastMark(topic, quiet.name)).toMatchObject({ idle: true, watermark: null });

    // From here on it takes an hour to become idle, so the rest does not race the clock.
    await quiet.stop();
    await produce(quietInput, events(4, 7));
    const woken = new LiveJob(shuffler(quietInput, topic, { idleness: 3_600_000 }), quiet.name);
    await hasMarked(woken, topic, { idle: false, watermark: watermarkAfter(7) });
    await produce(busyInput, events(5, 100));
    await hasFired(reader, fired, [...counts(0, 4, 1), ...counts(4, 6, 2)]);
    await produce(quietInput, events(7, 10));
    await hasFired(reader, fired, [...counts(0, 4, 1), ...counts(4, 9, 2)]);
    expect(await reader.stop()).toMatchObject(STOPPED_WITH_NONE_LATE);
  });

  it('wakes with its next record, and takes time on from there', async () => {
    const [input, topic, fired] = [await newTopic(1), unique('keyed'), [] as string[]];
    const writer = new LiveJob(shuffler(input, topic, { idleness: 50 }));
    const reader = new LiveJob(counter(topic, fired));
    for (const second of [0, 3]) {
      await produce(input, events(second, second + 3));
      await hasMarked(writer, topic, { idle: true, watermark: watermarkAfter(second + 3) });
      await hasFired(reader, fired, counts(0, second + 2, 1));
    }
    expect(await reader.stop()).toMatchObject(STOPPED_WITH_NONE_LATE);
  });
});

describe('a reader that lags', () => {
  const STEPS = 20;
  const COPIES = 1000;

  /** Each step is one second of events, and ends with a mark. */
  async function writeBacklog(writer: LiveJob, input: string, topic: string): Promise<void> {
    for (let second = 0; second < STEPS; second++) {
      await produce(
        input,
        Array(COPIES)
          .fill(events(second, second + 1))
          .flat(),
      );
      await hasMarked(writer, topic, { watermark: watermarkAfter(second + 1) });
    }
  }

  it('drops nothing of a writer that has gone idle since, and its replay fires windows as it goes', async () => {
    const [input, aheadInput, topic] = [await newTopic(1), await newTopic(1), unique('keyed')];
    const writer = await new LiveJob(shuffler(input, topic, { idleness: 3_600_000 })).started();
    await produce(aheadInput, events(1000, 1001));
    await hasMarked(new LiveJob(shuffler(aheadInput, topic)), topic, { watermark: watermarkAfter(1001) });
    await writeBacklog(writer, input, topic);
    await writer.stop();
    await hasMarked(new LiveJob(shuffler(input, topic, { idleness: 1 }), writer.name), topic, { idle: true });

    const fired: string[] = [];
    let read = 0;
    let mostInOpenWindows = 0;
    const onRecord = (): void => void (mostInOpenWindows = Math.max(mostInOpenWindows, ++read - fired.length * COPIES));
    const reader = new LiveJob((env) => counter(topic, fired, onRecord)(env.setParallelism(1)));
    await hasFired(reader, fired, counts(0, STEPS, COPIES));
    expect(mostInOpenWindows).toBeLessThan((STEPS * COPIES * KEYS.length) / 2);
    expect(await reader.stop()).toMatchObject(STOPPED_WITH_NONE_LATE);
  });

  it('ends only when it has read all that its ended writers wrote', async () => {
    const [input, topic, fired] = [await newTopic(2), unique('keyed'), [] as string[]];
    await produce(input, [...events(0, 3000, 0), ...events(0, 3000, 1)]);
    await new LiveJob(shuffler(input, topic, { parallelism: 2, bounded: true })).result;

    const reader = new LiveJob((env) => counter(topic, fired)(env.setParallelism(2)));
    expect(await reader.result).toMatchObject({ ended: true, lateRecords: 0 });
    expect(fired.sort()).toEqual(counts(0, 3000, 2).sort());
  });
});
