// Tests format 2 of a key's state, in which sessions are a map. A failure here means that a stored job would lose its
// open sessions. Never record this data again.
import { fileURLToPath } from 'node:url';
import { EventTimeSessionWindows, json, kafkaSink, StreamExecutionEnvironment } from 'keyshed';
import { expect, it } from 'vitest';
import { valuesOf } from '../runtime/queries/state.shared.js';
import { Feed } from '../runtime/support/feed.js';
import { command } from '../runtime/support/job-commands.js';
import { inMemory, TestJob } from '../runtime/support/jobs.js';

const SAVEPOINT = fileURLToPath(new URL('sessions-version-2.savepoint', import.meta.url));
const LARGE = Array<number>(70).fill(20);
const SINGLES = Array.from({ length: 40 }, (_, at) => 100 * (at + 1));
/** The record at 10 joins the small session at 0 to the large one at 20. */
const TIMES = [...LARGE, 0, 10, ...SINGLES];

it('goes on from the savepoint of a key with 41 open sessions, one of which has its records in two cells', async () => {
  const backend = inMemory();
  const feed = new Feed<number>().add(TIMES.map((time) => ({ value: time, timestamp: time })));
  const sessions = (env: StreamExecutionEnvironment) =>
    env
      .fromSource(feed.source)
      .keyBy(() => 'key')
      .window(EventTimeSessionWindows.withGap(10))
      .apply((_key, _window, times) => [times]);
  const env = StreamExecutionEnvironment.createLocalEnvironment();
  sessions(env).sinkTo(kafkaSink({ topic: 'sessions-out', format: json() }));
  await command(backend, 'sessions', (job) => job.restore(SAVEPOINT, env.builder.takeGraph(false), false));
  const expected = [[0, ...LARGE, 10], ...SINGLES.map((time) => [time])];
  expect(await valuesOf(backend, 'sessions', 'key')).toEqual(expected);
  feed.end();
  const job = new TestJob(sessions, 'sessions');
  await job.start(backend).done;
  expect(await job.output(backend.log)).toEqual(expected);
});
