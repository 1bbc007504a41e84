// What the status and a state look-up say that the timers of a window, a join or a process function will do.
import * as k from 'keyshed';
import { expect, it } from 'vitest';
import { stateLines } from '../../../src/service/watch/state-text.js';
import { stateOf } from '../queries/state.shared.js';
import { Feed } from '../support/feed.js';
import { inMemory, SOON, TestJob } from '../support/jobs.js';
import { storedStatus, watched } from '../support/watched.js';

type Keyed = k.KeyedStream<string, string>;
type Records = [key: string, timestamp: number][];

const at = (time: string) => `when it reaches 1970-01-01T00:${time}Z`;
const minutes = (keyed: Keyed) => keyed.window(k.TumblingEventTimeWindows.of('1m'));
const first = (a: string) => a;

/** Runs the job until it has the watermark, and then again with no new input. Returns what each run's status says is due. */
async function dueIn(build: (keyed: Keyed) => k.DataStream<any>, records: Records, watermark: number) {
  const backend = inMemory();
  const feed = new Feed<string>().add([...records.map(([value, timestamp]) => ({ value, timestamp })), { watermark }]);
  const job = new TestJob((env) => build(env.fromSource(feed.source).keyBy((key) => key)));
  const said: string[] = [];
  while (said.length < 2) {
    const run = watched(job, backend);
    await expect.poll(run.view, SOON).toMatchObject({
      tasks: [{ state: 'running' }, { state: 'running', watermark }],
    });
    await run.stop();
    said.push((await storedStatus(backend, job.name)).diagnoses[0]?.summary.replace(/^.*?Z\. /, '') ?? 'nothing');
  }
  const states = await stateOf(backend, job.name, 'a');
  const timerLines = stateLines({ job: job.name, states }).filter((line) => line.startsWith('  timer'));
  return { said, timers: states[0]!.timers, timerLines };
}

it.each<[string, (keyed: Keyed) => k.DataStream<any>, Records, watermark: number, string]>([
  [
    'a window',
    (keyed) => minutes(keyed).reduce(first),
    [['a', 70_000]],
    65_000,
    `The next window or timer of window-1 fires ${at('01:59.999')}.`,
  ],
  [
    'a window that has fired and only closes',
    (keyed) => minutes(keyed).allowedLateness('30s').reduce(first),
    [['a', 1000]],
    65_000,
    `A window of window-1 that has already fired closes ${at('01:29.999')}, without a new result.`,
  ],
  [
    'a window of one key that closes before that of another fires',
    (keyed) => minutes(keyed).allowedLateness('30s').reduce(first),
    [
      ['a', 1000],
      ['a', 130_000],
      ['b', 70_000],
    ],
    65_000,
    `The next window or timer of window-1 fires ${at('01:59.999')}. ` +
      `A window of window-1 that has already fired closes ${at('01:29.999')}, without a new result.`,
  ],
  [
    'sessions, one of which has grown',
    (keyed) => keyed.window(k.EventTimeSessionWindows.withGap('10s')).reduce(first),
    [
      ['a', 1000],
      ['b', 5000],
      ['a', 9000],
    ],
    500,
    `The next window or timer of window-1 fires ${at('00:14.999')}.`,
  ],
  [
    'a window with a trigger',
    (keyed) => minutes(keyed).trigger(k.CountTrigger.of(5)).reduce(first),
    [['a', 1000]],
    500,
    `The next window of window-1 closes ${at('00:59.999')}. The trigger decides whether the window fires.`,
  ],
  [
    "a process function's timer",
    (keyed) =>
      keyed.process({
        processElement: (_, { timerService }) => timerService.registerEventTimeTimer(9001),
        onTimer(): void {},
      }),
    [['a', 1000]],
    500,
    `The next window or timer of keyed-process-1 fires ${at('00:09.001')}.`,
  ],
  [
    'an interval join',
    (keyed) =>
      keyed
        .intervalJoin(keyed)
        .between('-2s', '2s')
        .process((): string[] => []),
    [['a', 1001]],
    500,
    `The oldest records that intervalJoin-1 keeps expire ${at('00:03.001')}.`,
  ],
])('says what is due for %s, also after a restart', async (_, build, records, watermark, due) => {
  expect((await dueIn(build, records, watermark)).said).toEqual([due, due]);
});

it('does not call a firing the next one if there are too many keys to be sure', async () => {
  const records = Array.from({ length: 1200 }, (_, key): Records => [
    [`${key}`, 1000],
    [`${key}`, 70_000],
  ]).flat();
  const { said } = await dueIn((keyed) => minutes(keyed).allowedLateness('30s').reduce(first), records, 65_000);
  expect(said[0]).toContain(`A window of window-1 fires ${at('01:59.999')}.`);
});

it('labels the two timers of a window that allows lateness', async () => {
  const build = (keyed: Keyed) => minutes(keyed).allowedLateness('30s').reduce(first);
  const { timers, timerLines } = await dueIn(build, [['a', 1000]], 500);
  const timer = { domain: 'event time', window: { start: 0, end: 60_000 } };
  expect(timers).toEqual([
    { ...timer, time: 59_999, effects: ['fire'] },
    { ...timer, time: 89_999, effects: ['close'] },
  ]);
  expect(timerLines.map((line) => line.replace(/.*Z: /, ''))).toEqual([
    '1970-01-01T00:00:59.999Z in event time, fires the window',
    '1970-01-01T00:01:29.999Z in event time, closes the window',
  ]);
});
