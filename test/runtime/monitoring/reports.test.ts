import { json, kafkaSource, keyGroupOf, TumblingEventTimeWindows, Types } from 'keyshed';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { KeyshedError } from '../../../src/base/errors.js';
import type { Backend } from '../../../src/runtime/context/job-context.js';
import type { Store } from '../../../src/state/store.js';
import { Barrier, aroundCommits, overriding } from '../support/faults.js';
import { Feed } from '../support/feed.js';
import { inMemory, NO_CACHE, runningCounts, SOON, TestJob, wordCount } from '../support/jobs.js';
import { type Event, EventTopic } from '../support/topic-input.js';
import { storedStatus, watched } from '../support/watched.js';

/** Hands the writes of reports to `write`. */
function withReports({ log, store }: Backend, write: Store['setRecord']): Backend {
  const setRecord: Store['setRecord'] = (...args) =>
    args[1].startsWith('report-') ? write(...args) : store.setRecord(...args);
  return { log, store: overriding(store, { setRecord }) };
}

describe('the figures of a job', () => {
  it('count records by task and by key group, and for the job only at sources and sinks', async () => {
    const feed = new Feed<string>().addValues(['a', 'b', 'a', 'a', 'skip']);
    const job = new TestJob((env) =>
      env
        .fromSource(feed.source)
        .filter((word) => word !== 'skip')
        .keyBy((word) => word)
        .reduce((a) => a),
    );
    const { view } = watched(job, inMemory());
    await expect.poll(async () => (await view()).totals, SOON).toMatchObject({ recordsIn: 5, recordsOut: 4 });

    const { tasks, stages, exchanges } = await view();
    expect(tasks.map((task) => [task.name, task.state, task.recordsIn, task.recordsOut, task.cacheHits])).toEqual([
      ['source-1[0]', 'running', 5, 4, 0],
      ['reduce-1[0]', 'running', 4, 4, 4],
    ]);
    const expected = Array(128).fill(0);
    expected[keyGroupOf('a', Types.STRING, 128)] = 3;
    expected[keyGroupOf('b', Types.STRING, 128)] = 1;
    expect(stages.map(({ skew }) => skew?.records)).toEqual([undefined, expected]);
    expect(exchanges).toMatchObject([{ fromStage: 'source-1', toStage: 'reduce-1', partitioning: 'hash' }]);
  });

  it('have rates and a history while records flow, and the rates fall to nothing afterwards', async () => {
    const feed = new Feed<string>();
    const { view } = watched(wordCount(feed), inMemory());
    const fed = () => (feed.addValues(['a']), view());
    await expect.poll(async () => (await fed()).history.some((at) => at.inRate * at.outRate > 0), SOON).toBe(true);
    await expect.poll(async () => (await view()).totals, SOON).toMatchObject({ inRate: 0, outRate: 0 });
  });

  it('hold the watermark, late and skipped records, and checkpoints with their size', async () => {
    const large = 'x'.repeat(5000);
    const feed = new Feed<string>().add([
      { value: large, timestamp: 25 },
      { watermark: 20 },
      { value: 'late', timestamp: 3 },
      { value: 'bad', timestamp: 26 },
    ]);
    const job = new TestJob((env) =>
      env
        .fromSource(feed.source)
        .map((text) => (text === 'bad' ? JSON.parse(text) : text))
        .onBadRecord('skip')
        .keyBy(() => 0)
        .window(TumblingEventTimeWindows.of(10))
        .reduce((a) => a),
    );
    const { view, monitor } = watched(job, inMemory());
    await expect
      .poll(async () => (await view()).totals, SOON)
      .toMatchObject({ watermark: 20, lateRecords: 1, skippedRecords: 1, deadLetters: 0 });
    await expect.poll(() => monitor.reporter!.ownReports()[1]!.checkpoints.bytes, SOON).toBeGreaterThan(large.length);
    expect(monitor.reporter!.ownReports()[0]!.checkpoints.bytes).toBeLessThan(large.length);
  });

  it('count a restart and the misses after it, and keep its error for the next worker', async () => {
    const backend = inMemory();
    const feed = new Feed<string>().addValues(['a']);
    let failures = 1;
    const job = new TestJob((env) =>
      env
        .fromSource(feed.source)
        .keyBy((word) => word)
        .reduce((a) => (failures-- > 0 ? JSON.parse('<once>') : a)),
    );
    const first = watched(job, backend, { ...NO_CACHE, restart: { attempts: 1, delay: 1, maxDelay: 1 } });
    await job.untilOutput(backend.log, 1);
    feed.addValues(['a']);
    await job.untilOutput(backend.log, 2);
    const { tasks } = await first.view();
    expect(tasks.map(({ restarts }) => restarts)).toEqual([0, 1]);
    expect(tasks[1]!.cacheMisses).toBeGreaterThan(0);
    await first.stop();

    const second = watched(job, backend);
    await expect
      .poll(async () => (await second.view()).errors, SOON)
      .toMatchObject([{ level: 'warn', task: 'reduce-1[0]', message: expect.stringContaining('Restart 1 of 1') }]);
  });

  it('show the lag and the backpressure of a source whose receiver is stuck', async () => {
    const { log, store } = inMemory();
    const stuck = new Barrier();
    const input = await new EventTopic(log, 1).send(1);
    const job = new TestJob((env) =>
      env
        .fromSource(kafkaSource({ topic: input.topic, format: json<Event>() }))
        .map((event) => ({ ...event, padding: 'x'.repeat(70_000) }))
        .keyBy('key')
        .map(({ time }) => time),
    );
    const slow = aroundCommits(log, async (commit, task) => (task === 2 && (await stuck.pass()), commit()));
    const { view } = watched(job, { log: slow, store }, { exchangeMessages: 1 });
    await job.untilOutput(log, 1);
    stuck.close();
    await input.send(300);
    await expect.poll(async () => (await view()).totals.recordsIn, SOON).toBe(301);
    // It takes a record to make the source look at its exchange.
    const pushed = async () => (await input.send(1), (await view()).tasks[0]!.backpressure);
    await expect.poll(pushed, SOON).toBeGreaterThan(0.5);
    await input.send(50);
    await expect.poll(async () => (await view()).totals.lag, SOON).toBeGreaterThanOrEqual(50);

    stuck.open();
    await expect.poll(async () => (await view()).totals, SOON).toMatchObject({ lag: 0, backlog: 0, backpressure: 0 });
  });
});

describe('shared reports', () => {
  it('let each worker show the whole job, a spare one too, and all of them are ready', async () => {
    const backend = inMemory();
    const feed = new Feed<string>();
    const job = wordCount(feed);
    const workers = [0, 1, 2].map(() => watched(job, backend));
    const owned = () => workers.map(({ monitor }) => monitor.reporter?.ownReports().length).sort();
    await expect.poll(owned, SOON).toEqual([0, 1, 1]);
    for (const { monitor } of workers) await expect.poll(() => monitor.whyNotReady(), SOON).toBeUndefined();

    feed.addValues(['a', 'b']);
    for (const { view } of workers)
      await expect.poll(view, SOON).toMatchObject({ workers: 3, totals: { recordsIn: 2, recordsOut: 2 } });
  });

  it('are marked stale once their worker has been silent for long', async () => {
    const backend = inMemory();
    const job = wordCount(new Feed<string>().addValues(['a']));
    let alive = true;
    const dying = withReports(backend, async (...args) => (alive ? backend.store.setRecord(...args) : undefined));
    watched(job, dying);
    await job.untilOutput(backend.log, 1);
    const states = async () => (await storedStatus(backend, job.name)).tasks.map(({ state }) => state);
    await expect.poll(states, SOON).toEqual(['running', 'running']);

    alive = false;
    await expect.poll(states, SOON).toEqual(['stale', 'stale']);
    expect(await storedStatus(backend, job.name)).toMatchObject({ state: 'stopped', totals: { inRate: 0 } });
  });

  it('are written once in five intervals by an idle task, which asks the Log nothing', async () => {
    vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'performance'] });
    onTestFinished(() => void vi.useRealTimers());
    const { log, store } = inMemory();
    const input = await new EventTopic(log).send(0);
    const job = new TestJob((env) => env.fromSource(kafkaSource({ topic: input.topic, format: json() })));
    const [write, offsets] = [vi.fn(store.setRecord.bind(store)), vi.fn(log.offsets.bind(log))];
    const backend = withReports({ log: overriding(log, { offsets }), store }, write);
    const { monitor } = watched(job, backend, { reportInterval: 1000 });
    const isSettled = () => JSON.parse(String(write.mock.lastCall?.[2] ?? '{}')).checkpoint;
    while (!isSettled() || (await monitor.whyNotReady())) await vi.advanceTimersByTimeAsync(1000);
    // The news of the task's start is sent by a real timer.
    await new Promise((resolve) => setTimeout(resolve, 250));
    await vi.advanceTimersByTimeAsync(10_000);

    for (const spy of [write, offsets]) spy.mockClear();
    await vi.advanceTimersByTimeAsync(50_000);
    expect(write).toHaveBeenCalledTimes(10);
    expect(offsets).not.toHaveBeenCalled();
  });

  it.each([
    ['fail', () => Promise.reject(new KeyshedError('REDIS_REFUSED', 'No.'))],
    ['never finish', () => new Promise<void>(() => {})],
  ])('leave a job unharmed if their writes %s', async (_, write) => {
    const backend = inMemory();
    const feed = new Feed<string>().addValues(['a', 'a']);
    const job = wordCount(feed);
    const attempts = vi.fn(write);
    const { done, warnings } = watched(job, withReports(backend, attempts));
    await expect.poll(() => attempts.mock.calls.length, SOON).toBeGreaterThan(0);
    feed.end();
    expect(await done).toMatchObject({ ended: true });
    expect(await job.output(backend.log)).toEqual(runningCounts(['a', 'a']));
    expect(warnings).toEqual([]);
    expect(await storedStatus(backend, job.name)).toMatchObject({ state: 'ended', tasks: [{ owner: null }, {}] });
  });

  it('count as missing if they are damaged, newer, or of a former job of that name', async () => {
    const backend = inMemory();
    const job = wordCount(new Feed<string>().addValues(['a']));
    const { stop } = watched(job, backend);
    await job.untilOutput(backend.log, 1);
    await stop();
    const report = JSON.parse(String(await backend.store.getRecord(job.name, 'report-1')));
    for (const text of [
      '{',
      JSON.stringify({ ...report, format: 2 }),
      JSON.stringify({ ...report, generation: 'x/' }),
    ]) {
      await backend.store.setRecord(job.name, 'report-1', Buffer.from(text));
      expect((await storedStatus(backend, job.name)).tasks.map(({ state }) => state)).toEqual(['unknown', 'stopped']);
    }
  });

  it('still say where a task is after a worker has got it and never run it', async () => {
    const backend = inMemory();
    const job = wordCount(new Feed<string>().add([{ value: 'a' }, { watermark: 7 }]));
    const first = watched(job, backend);
    await job.untilOutput(backend.log, 1);
    await first.stop();

    const restoring = new Barrier();
    restoring.close();
    const read: Store['read'] = (...args) => restoring.pass().then(() => backend.store.read(...args));
    watched(job, { ...backend, store: overriding(backend.store, { read }) });
    const counter = async () => (await storedStatus(backend, job.name)).tasks[1];
    await expect.poll(counter, SOON).toMatchObject({ state: 'restoring' });
    expect(await counter().finally(() => restoring.open())).toMatchObject({ watermark: 7, checkpoint: {} });
  });

  it('tell why a job failed', async () => {
    const backend = inMemory();
    const job = new TestJob((env) => env.fromElements('{').map((text) => JSON.parse(text)));
    await expect(watched(job, backend).done).rejects.toMatchObject({ code: 'FUNCTION_FAILED' });
    expect(await storedStatus(backend, job.name)).toMatchObject({
      state: 'failed',
      errors: [{ level: 'error', message: expect.stringContaining('map-1') }],
    });
  });
});

it('is not ready while a task is being restored, or once the Store has stopped answering', async () => {
  const { log, store } = inMemory();
  const [restoring, away] = [new Barrier(), new Barrier()];
  restoring.close();
  const getRecord: Store['getRecord'] = async (job, name) => {
    await (name === 'checkpoint-2' ? restoring : away).pass();
    return store.getRecord(job, name);
  };
  const { monitor } = watched(wordCount(new Feed()), { log, store: overriding(store, { getRecord }) });
  expect(await monitor.whyNotReady()).toBe('is starting');
  await expect.poll(() => monitor.whyNotReady(), SOON).toBe('has task reduce-1[0] restoring');
  restoring.open();
  await expect.poll(() => monitor.whyNotReady(), SOON).toBeUndefined();

  away.close();
  // A minute for which the worker itself was frozen says nothing about Redis.
  const answer = monitor.whyNotReady();
  const later = vi.spyOn(performance, 'now').mockReturnValue(performance.now() + 60_000);
  expect(await answer.finally(() => later.mockRestore())).toBeUndefined();
  await expect.poll(() => monitor.whyNotReady(), SOON).toBe('gets no answer from Redis');
  away.open();
  await expect.poll(() => monitor.whyNotReady(), SOON).toBeUndefined();
});
