import { setImmediate as nextTurn } from 'node:timers/promises';
import { AsyncDataStream, perTask, type RuntimeContext } from 'keyshed';
import { collectEvents, type ScriptStep } from 'keyshed/testing';
import { describe, expect, it, vi } from 'vitest';
import { ascending, expectFailure, from, gate, local, range, script, timed } from './support.js';

const { orderedWait, unorderedWait } = AsyncDataStream;
const PATIENT = { timeout: '1m' } as const;
const never = () => new Promise<never>(() => {});

describe('the order of results', () => {
  it('is that of the records with orderedWait, also when the first call ends last', async () => {
    const last = gate();
    const call = async (n: number) => (n === 1 ? await last.opened : n === 3 && last.open(), range(n - 1).fill(n));
    expect(await orderedWait(from(1, 2, 3), call, PATIENT).executeAndCollect()).toEqual([2, 3, 3]);
  });

  it('is that of the answers with unorderedWait', async () => {
    const second = gate();
    const call = async (n: number) => (n === 1 && (await second.opened), [n]);
    const results = unorderedWait(from(1, 2), call, PATIENT).map((n) => (second.open(), n));
    expect(await results.executeAndCollect()).toEqual([2, 1]);
  });

  it.each([orderedWait, unorderedWait])('keeps timestamps, and never crosses a watermark: %o', async (wait) => {
    const steps: ScriptStep<string>[] = [
      { value: 'slow', timestamp: 1 },
      { watermark: 1 },
      { value: 'fast', timestamp: 2 },
    ];
    const fast = gate();
    async function call(text: string) {
      if (text === 'fast') fast.open();
      else await fast.opened.then(() => nextTurn()).then(() => nextTurn());
      return [text];
    }
    const results = wait(script(local(), ...steps), call, PATIENT);
    expect(await collectEvents(results)).toEqual([...steps, { watermark: Infinity }]);
  });
});

it.each([1, 3])('has as many calls under way in each of %i tasks as the capacity allows', async (parallelism) => {
  const peaks = range(parallelism).fill(0);
  const call = perTask(({ subtaskIndex }: RuntimeContext) => {
    let running = 0;
    return async (n: number) => {
      peaks[subtaskIndex] = Math.max(peaks[subtaskIndex]!, ++running);
      await nextTurn();
      running--;
      return [n];
    };
  });
  const results = unorderedWait<number, number>(local(parallelism).fromSequence(0, 59), call, {
    ...PATIENT,
    capacity: 4,
  });
  expect(ascending(await results.executeAndCollect())).toEqual(range(60));
  expect(peaks).toEqual(range(parallelism).fill(4));
});

it('lets a window after it see every result on time', async () => {
  const results = unorderedWait(timed(local(2).fromSequence(0, 19)), async (n) => nextTurn([n]), PATIENT);
  expect(await results.timeWindowAll(10).sum(0).executeAndCollect()).toEqual([45, 145]);
});

describe('a timeout', () => {
  it('stops the job, names the record and aborts the call', async () => {
    let signal!: AbortSignal;
    const results = orderedWait(from('ada'), (_, own) => ((signal = own), never()), { timeout: 5 });
    await expectFailure(() => results, 'FUNCTION_FAILED', "'ada' failed: The call took longer than its timeout of 5ms");
    expect(signal.aborted).toBe(true);
  });

  it("gives the results of the function's timeout method, if it has one", async () => {
    const fn = { asyncInvoke: async (n: number) => (n === 2 ? never() : [n]), timeout: (n: number) => [-n] };
    expect(await orderedWait(from(1, 2, 3), fn, { timeout: 5 }).executeAndCollect()).toEqual([1, -2, 3]);
  });

  it('covers the waits between attempts', async () => {
    const fn = { asyncInvoke: () => Promise.reject(new Error('down')), timeout: () => ['gave up'] };
    const results = orderedWait(from(1), fn, { timeout: 5, retry: { attempts: 9, delay: '1h' } });
    expect(await results.executeAndCollect()).toEqual(['gave up']);
  });
});

describe('a retry', () => {
  const retried = (call: (value: any) => Promise<unknown[]>, retry: object) =>
    orderedWait(from({ tries: 0 }), call, { ...PATIENT, retry: { attempts: 3, delay: 0, ...retry } });

  it('calls again with the record as it was', async () => {
    let calls = 0;
    const call = async (value: { tries: number }) => {
      value.tries++;
      if (++calls < 3) throw new Error('busy');
      return [value];
    };
    expect(await retried(call, {}).executeAndCollect()).toEqual([{ tries: 1 }]);
  });

  it.each([
    ['after its attempts', {}, 3],
    ['at once for an error that ifError turns down', { ifError: () => false }, 1],
  ])('gives up %s', async (_, retry, calls) => {
    const call = vi.fn(() => Promise.reject(new Error('down')));
    await expectFailure(() => retried(call, retry), 'FUNCTION_FAILED', 'failed: down');
    expect(call).toHaveBeenCalledTimes(calls);
  });

  it('repeats for results that ifResult names, and takes the last as they are', async () => {
    let calls = 0;
    expect(await retried(async () => [++calls], { ifResult: () => true }).executeAndCollect()).toEqual([3]);
  });
});

it('refuses a record that no checkpoint could hold, also if none happens to meet it', async () => {
  const urls = from('a:b').map((text) => new URL(text));
  await expectFailure(() => orderedWait(urls, async () => [], PATIENT), 'UNSUPPORTED_VALUE', 'an instance of URL');
});

it.each<[string, string, unknown, unknown]>([
  ['FUNCTION_FAILED', '[] for none, [x] for one', async () => 'text', PATIENT],
  ['FUNCTION_FAILED', '[] for none, [x] for one', async () => {}, PATIENT],
  ['FUNCTION_FAILED', 'The call for 1 failed', () => JSON.parse(''), PATIENT],
  ['INVALID_ARGUMENT', 'The timeout of orderedWait is undefined', never, {}],
  ['INVALID_ARGUMENT', 'It must be an object', never, 1000],
  ['INVALID_ARGUMENT', 'The capacity of orderedWait is 0', never, { ...PATIENT, capacity: 0 }],
  ['INVALID_ARGUMENT', "has no option 'retries'", never, { ...PATIENT, retries: 2 }],
])('answers untyped JavaScript with %s: %s', (code, text, call, options) =>
  expectFailure(() => orderedWait(from(1), call as never, options as never), code, text),
);
