import { type DataStream, TumblingProcessingTimeWindows } from 'keyshed';
import { collectEvents, scriptSource, TestClock } from 'keyshed/testing';
import { describe, expect, it } from 'vitest';
import { expectFailure, from, gate, local, script } from '../api/support.js';

const END = { watermark: Infinity };
const RESTORE = { snapshotAndRestore: true } as const;

/** Emits `<word> at <time>` when the clock has passed ten milliseconds after a word's arrival. */
const reminders = (words: DataStream<string>, fired: string[] = []) =>
  words.keyBy(0).process<string>({
    processElement: (_, { timerService }) =>
      timerService.registerProcessingTimeTimer(timerService.currentProcessingTime() + 10),
    onTimer: (time, { currentKey }) => (fired.push(currentKey), [`${currentKey} at ${time}`]),
  });

describe('a script', () => {
  it.each([undefined, 3])('is collected as it was written, at parallelism %s', async (parallelism) => {
    const steps = [{ value: 'a', timestamp: -1 }, { watermark: 0 }, { value: 'b', timestamp: undefined }];
    expect(await collectEvents(script(local(parallelism), ...steps))).toStrictEqual([...steps, END]);
  });

  it('passes on only the watermarks that rise', async () => {
    const steps = [5, 5, 3, 6, Infinity].map((watermark) => ({ watermark }));
    expect(await collectEvents(script(local(), ...steps))).toEqual([{ watermark: 5 }, { watermark: 6 }, END]);
  });

  it('keeps state across a restore, loses what a function only holds, and repeats nothing', async () => {
    const counter = {
      held: 0,
      map(sum: number) {
        return `sum ${sum}, call ${++this.held}`;
      },
    };
    const steps = [RESTORE, { value: 1 }, { watermark: 4 }, { value: 2 }, RESTORE, RESTORE, { value: 3 }, RESTORE];
    const sums = script<number>(local(), ...steps)
      .keyBy(() => 'all')
      .sum(0);
    expect(await collectEvents(sums.map(counter))).toEqual([
      { value: 'sum 1, call 1' },
      { watermark: 4 },
      { value: 'sum 3, call 2' },
      { value: 'sum 6, call 1' },
      END,
    ]);
  });

  it('can be played again, whatever a job did to its values', async () => {
    const source = scriptSource([{ value: { n: 1 } }]);
    const run = () =>
      local()
        .fromSource(source)
        .map((value) => ++value.n)
        .executeAndCollect();
    expect([await run(), await run()]).toEqual([[2], [2]]);
  });

  it.each([1, 3])('moves the clock, and timers fire once it has passed them, at parallelism %i', async (tasks) => {
    const steps = [{ value: 'a' }, { processingTime: 5 }, { value: 'b' }, RESTORE, { processingTime: 15 }];
    expect(await collectEvents(reminders(script<string>(local(tasks), ...steps)))).toEqual([{ value: 'a at 10' }, END]);
  });

  it('starts at the time of the clock that it is given', async () => {
    const sums = script(local(), { value: 1 }, { value: 2 }, { processingTime: 2000 })
      .windowAll(TumblingProcessingTimeWindows.of('1s'))
      .sum(0);
    expect(await collectEvents(sums, { clock: new TestClock(1500) })).toEqual([{ value: 3, timestamp: 1999 }, END]);
  });
});

describe('a TestClock', () => {
  it('stands still until it is moved, and never goes back', async () => {
    const clock = new TestClock(100);
    await clock.advance('1s');
    expect(clock.now()).toBe(1100);
    await expectFailure(() => clock.set(1099), 'INVALID_ARGUMENT', 'at least 1100');
  });

  it('lets a job that has only just been started take its records before it moves', async () => {
    const [clock, done, fired] = [new TestClock(), gate(), [] as string[]];
    const words = local(2).fromAsyncIterable(async function* () {
      yield 'a';
      await done.opened;
    });
    const events = collectEvents(reminders(words, fired), { clock });
    await clock.advance(10);
    const early = [...fired];
    await clock.advance(1);
    const due = [...fired];
    done.open();
    expect(await events).toEqual([{ value: 'a at 10' }, END]);
    expect([early, due]).toEqual([[], ['a']]);
  });

  it('can still be moved when its job has been refused', async () => {
    const clock = new TestClock();
    const refused = collectEvents(from(1).iterate(), { clock });
    await Promise.all([clock.advance(1), expect(refused).rejects.toThrow('never closed')]);
    expect(clock.now()).toBe(1);
  });
});

it('stops collecting at a signal, with no last watermark', async () => {
  const stopping = new AbortController();
  const endless = local().fromAsyncIterable(async function* () {
    yield 1;
    await gate().opened;
  });
  const seen = endless.map((n) => (stopping.abort(), n));
  expect(await collectEvents(seen, { signal: stopping.signal })).toEqual([{ value: 1 }]);
});

it.each<[string, string, () => unknown]>([
  ['INVALID_ARGUMENT', 'a list of steps', () => scriptSource(undefined as never)],
  ['INVALID_ARGUMENT', 'Step 1 of the script is 5', () => scriptSource([{ value: 1 }, 5 as never])],
  ['INVALID_ARGUMENT', 'Step 0 of the script', () => scriptSource([{ value: 1, watermark: 2 }])],
  ['INVALID_TIMESTAMP', "has the timestamp '5s'", () => scriptSource([{ value: 1, timestamp: '5s' as never }])],
  ['INVALID_PLAN', 'must be run by collectEvents', () => script(local(), { processingTime: 1 })],
  ['FUNCTION_FAILED', 'at step 1 of the script', () => script(local(), { value: '1' }, { value: '' }).map(JSON.parse)],
  ['INVALID_ARGUMENT', 'The first argument of collectEvents', () => collectEvents(scriptSource([]) as never)],
  ['INVALID_ARGUMENT', "has no option 'time'", () => collectEvents(from(1), new TestClock() as never)],
])('answers a wrong use with %s: %s', (code, text, build) => expectFailure(build, code, text));
