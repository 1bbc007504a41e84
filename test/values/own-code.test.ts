// Needs a process of its own, because a process makes a limited number of copies.
import { StreamExecutionEnvironment } from 'keyshed';
import { expect, it, onTestFinished } from 'vitest';
import { withOwnCode } from '../../src/values/own-code.js';

/** JavaScript makes one array for each tagged template in the source, so the result shows which copy of the code ran. */
const placeInSource = () => ((strings: TemplateStringsArray) => strings)``;

it('runs each step in a copy of its own, and the same step in the same copy', () => {
  const place = withOwnCode(placeInSource);
  expect(placeInSource()).toBe(placeInSource());
  expect(new Set([placeInSource(), place('a'), place('b')]).size).toBe(3);
  expect(place('a')).toBe(place('a'));
});

it('gives each call its own arguments, within a step and across steps', () => {
  const adder = withOwnCode((amount: number) => (value: number) => value + amount);
  expect([adder('a', 1), adder('a', 2), adder('b', 3)].map((add) => add(10))).toEqual([11, 12, 13]);
});

it('falls back on the shared code where a tool has made the source call a helper', () => {
  const named = <F>(fn: F): F => fn;
  const adder = withOwnCode((amount: number) => named((value: number) => value + amount));
  expect([adder('a', 1)(10), adder('a', 2)(10)]).toEqual([11, 12]);
});

it('passes any other error on, and does not run the function again', () => {
  const failing = withOwnCode((counter: { calls: number }) => {
    throw new RangeError(`call ${++counter.calls}`);
  });
  expect(() => failing('a', { calls: 0 })).toThrow('call 1');
});

it("takes a job's records from its source to its sink through copies alone", async () => {
  const limit = Error.stackTraceLimit;
  onTestFinished(() => void (Error.stackTraceLimit = limit));
  Error.stackTraceLimit = 100;

  const [stack] = await StreamExecutionEnvironment.createLocalEnvironment()
    .fromElements(1)
    .filter(() => true)
    .map(() => new Error().stack!)
    .executeAndCollect();

  const frames = stack!.split('\n').slice(2);
  const afterSource = frames.slice(
    0,
    frames.findIndex((frame) => frame.includes('indexed-source')),
  );
  // The input's counter, and for each of the two operators its own code and the wrapper that names it in errors.
  expect(afterSource.filter((frame) => frame.includes('eval at generate')).length, stack).toBe(5);
});
