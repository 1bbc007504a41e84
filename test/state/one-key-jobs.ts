// Jobs that put all their items into one key, one for each kind of state. The tests count the work that they cause, and
// `npm run bench:state` measures their time.
import * as k from 'keyshed';
import { collectEvents, scriptSource, type ScriptStep, TestClock } from 'keyshed/testing';
import type { StateOptions } from '../../src/state/expiry.js';
import type { KeyedStateStore } from '../../src/state/state-types.js';

type Step = ScriptStep<number>;
type Keyed = k.KeyedStream<number, string>;

export interface OneKeyJob {
  readonly name: string;
  /** The input for `n` items. The value of each record is a whole number. */
  steps(n: number): Step[];
  build(input: k.DataStream<number>, n: number): k.DataStream<number>;
  /** The sum of the numbers that the job must emit. */
  total(n: number): number;
  /** Overrides the size of the state cache. */
  readonly cacheBytes?: number;
  /** True if each checkpoint has to write all that the job holds. */
  readonly writtenWhole?: boolean;
}

const TTL = { ttl: 1000 };
const keyed = (input: k.DataStream<number>): Keyed => input.reinterpretAsKeyedStream(() => 'key');
const range = (n: number): number[] => Array.from({ length: n }, (_, at) => at);
const stamped = (times: number[]): Step[] => times.map((time) => ({ value: time, timestamp: time }));
const inOrder = (n: number): Step[] => stamped(range(n));
/** Visits each number below `n` once, provided that `n` is no multiple of this prime. */
const shuffled = (n: number): number[] => range(n).map((at) => (at * 7919) % n);
const outOfOrder = (n: number): Step[] => stamped(shuffled(n));
const spaced = (n: number): Step[] => stamped(shuffled(n).map((at) => at * 10));
const same = (n: number): number => n;

/** Records in order, under a watermark that stays half of the input behind them. */
const trailing = (n: number): Step[] =>
  inOrder(n).flatMap((step, at): Step[] => (at % 10 === 9 ? [step, { watermark: at - n / 2 }] : [step]));

/** Goes back in time. Every second record opens a session, and the next joins that to the session of all the others. */
const bridging = (n: number): Step[] => stamped(range(n).map((at) => (n - (at % 2 ? at + 1 : at - 1)) * 4));

const COUNTING: k.AggregateFunction<number, number, number> = {
  createAccumulator: () => 0,
  add: (_value, count) => count + 1,
  getResult: same,
  merge: (a, b) => a + b,
};

function windowed(
  name: string,
  steps: OneKeyJob['steps'],
  windows: (input: Keyed) => k.WindowedStream<number, string>,
  total = same,
): OneKeyJob {
  return { name, steps, total, build: (input) => windows(keyed(input)).apply((_key, _window, all) => [all.length]) };
}

function joined(name: string, steps: OneKeyJob['steps'], isLeft: (n: number) => boolean, total = same): OneKeyJob {
  const build: OneKeyJob['build'] = (input) =>
    keyed(input.filter(isLeft))
      .intervalJoin(keyed(input.filter((value) => !isLeft(value))))
      .between(0, 1)
      .process(() => [1]);
  return { name, steps, total, build };
}

/** A process function that gets the numbers below `n` in order, and emits what `step` returns. */
function stateful(
  name: string,
  step: (at: number, state: KeyedStateStore, n: number) => number | boolean | void,
  total = same,
): OneKeyJob {
  const build: OneKeyJob['build'] = (input, n) =>
    keyed(input).process<number>((at, context, out) => {
      const result = Number(step(at, context, n) ?? 0);
      if (result > 0) out.collect(result);
    });
  return { name, steps: inOrder, total, build };
}

function collections(suffix: string, options: StateOptions): OneKeyJob[] {
  const mapOf = (state: KeyedStateStore) => state.getMapState<number, number>('map', options);
  return [
    stateful(`Value state${suffix}: update, value`, (at, state) => {
      const value = state.getState<number>('value', options);
      value.update(at);
      return value.value() === at;
    }),
    stateful(`List state${suffix}: add`, (at, state, n) => {
      const list = state.getListState<number>('list', options);
      list.add(at);
      return at === n - 1 && list.get().length;
    }),
    stateful(`Map state${suffix}: put, get, isEmpty`, (at, state) => {
      const map = mapOf(state);
      map.put(at, at);
      return !map.isEmpty() && map.get(at >> 1) === at >> 1;
    }),
    stateful(`Map state${suffix}: put and remove one key often`, (at, state) => {
      const map = mapOf(state);
      map.put(at, at);
      map.put(-1, at);
      map.remove(-1);
      return !map.contains(-1);
    }),
    stateful(`Map state${suffix}: put, then remove the oldest`, (at, state, n) => {
      const map = mapOf(state);
      if (at < n / 2) map.put(at, at);
      else map.remove(at - n / 2);
      return map.isEmpty() === (at === n - 1);
    }),
  ];
}

const tumbling = (size: number) => (input: Keyed) => input.window(k.TumblingEventTimeWindows.of(size));
const sliding = (input: Keyed) => input.window(k.SlidingEventTimeWindows.of(4, 2));
const sessions = (input: Keyed) => input.window(k.EventTimeSessionWindows.withGap(5));
const isEven = (value: number): boolean => value % 2 === 0;
const RULES = new k.BroadcastStateDescriptor<number, number>('rules');

export const ONE_KEY_JOBS: OneKeyJob[] = [
  joined(
    'Interval join, one side empty',
    inOrder,
    () => true,
    () => 0,
  ),
  joined('Interval join, out of order', outOfOrder, isEven, (n) => n / 2),
  joined('Interval join, expiring as it goes', trailing, isEven, (n) => n / 2),
  ...collections('', {}),
  ...collections(' with a TTL', TTL),
  {
    ...stateful('List state that outgrows the cache', (at, state, n) => {
      const list = state.getListState<string>('list');
      list.add(String(at).padEnd(200, '.'));
      return at === n - 1 && list.get().length;
    }),
    cacheBytes: 0,
  },
  {
    name: 'Timers: set out of order, delete half, fire',
    steps: outOfOrder,
    total: (n) => n,
    build: (input) =>
      keyed(input).process<number>({
        processElement(time, { timerService }) {
          timerService.registerEventTimeTimer(2 * time);
          timerService.registerEventTimeTimer(2 * time + 1);
          timerService.deleteEventTimeTimer(2 * time);
        },
        onTimer: () => [1],
      }),
  },
  {
    // Each window sets a timer for the same moment of the clock, which never comes.
    ...windowed('Timers: one time, many windows', outOfOrder, (input) =>
      tumbling(1)(input).trigger({
        onElement(_value, _timestamp, _window, context) {
          context.registerProcessingTimeTimer(1000);
          return 'FIRE';
        },
        clear: (_window, context) => context.deleteProcessingTimeTimer(1000),
      }),
    ),
  },
  windowed('Tumbling windows, closing as they go', trailing, tumbling(1)),
  windowed('Tumbling windows, out of order', outOfOrder, tumbling(1)),
  windowed('Tumbling windows with lateness', outOfOrder, (input) => tumbling(1)(input).allowedLateness(5)),
  windowed('Sliding windows, out of order', outOfOrder, sliding, (n) => 2 * n),
  windowed(
    'Sliding windows with lateness',
    outOfOrder,
    (input) => sliding(input).allowedLateness(5),
    (n) => 2 * n,
  ),
  windowed('Sessions, in order', (n) => stamped(range(n).map((at) => at * 10)), sessions),
  windowed('Sessions, out of order', spaced, sessions),
  windowed('Sessions with lateness', spaced, (input) => sessions(input).allowedLateness(5)),
  windowed('Sessions that merge at random', (n) => stamped(shuffled(n).map((at) => at * 4)), sessions),
  windowed('Sessions that merge backwards', bridging, sessions),
  windowed('Sessions that merge backwards, with lateness', bridging, (input) => sessions(input).allowedLateness(5)),
  windowed('One large window', inOrder, tumbling(1e9)),
  windowed(
    'One large window with an evictor',
    inOrder,
    (input) => tumbling(1e9)(input).evictor(k.CountEvictor.of(10)),
    () => 10,
  ),
  windowed('Count windows of 10', inOrder, (input) => input.countWindow(10)),
  windowed(
    'Count windows of 10, every 5',
    inOrder,
    (input) => input.countWindow(10, 5),
    (n) => 2 * n - 5,
  ),
  {
    name: 'Windows with state of their own',
    steps: outOfOrder,
    total: same,
    build: (input) =>
      tumbling(1)(keyed(input))
        .trigger(k.CountTrigger.of(1))
        .process<number>((_key, { windowState }) => {
          const firings = windowState.getAggregatingState('firings', COUNTING);
          firings.add(1);
          return [firings.get()!];
        }),
  },
  {
    name: 'Window join, many windows',
    steps: outOfOrder,
    total: (n) => n / 2,
    build: (input) =>
      input
        .filter(isEven)
        .join(input.filter((value) => !isEven(value)))
        .where(() => 'key')
        .equalTo(() => 'key')
        .window(k.TumblingEventTimeWindows.of(2))
        .apply(() => 1),
  },
  {
    name: 'coGroup, one large window',
    steps: inOrder,
    total: same,
    build: (input) =>
      input
        .filter(isEven)
        .coGroup(input.filter((value) => !isEven(value)))
        .where(() => 'key')
        .equalTo(() => 'key')
        .window(k.TumblingEventTimeWindows.of(1e9))
        .apply((lefts, rights) => [lefts.length + rights.length]),
  },
  {
    name: 'Async I/O',
    steps: inOrder,
    total: same,
    build: (input) => k.AsyncDataStream.orderedWait(input, async () => [1], { timeout: '1m' }),
  },
  {
    name: 'An accumulator that grows',
    steps: inOrder,
    total: same,
    writtenWhole: true,
    build: (input) =>
      tumbling(1e9)(keyed(input)).aggregate({
        createAccumulator: () => new Set<number>(),
        add: (value, seen) => seen.add(value),
        getResult: (seen) => seen.size,
      }),
  },
  {
    ...stateful('Many named states', (at, state) => {
      state.getState<number>(String(at)).update(at);
      return state.getState<number>(String(at >> 1)).value() === at >> 1;
    }),
    writtenWhole: true,
  },
  {
    name: 'Broadcast state',
    steps: inOrder,
    total: same,
    writtenWhole: true,
    build: (input) =>
      input
        .filter(() => false)
        .connect(input.broadcast(RULES))
        .process<number>({
          processElement() {},
          processBroadcastElement(at, context, out) {
            const rules = context.getBroadcastState(RULES);
            rules.put(at, at);
            if (rules.contains(at >> 1)) out.collect(1);
          },
        }),
  },
  {
    name: 'Operator state',
    steps: inOrder,
    total: same,
    writtenWhole: true,
    build: (input, n) =>
      input.flatMap(
        k.perTask((runtime) => {
          const list = runtime.getOperatorState<number>('list');
          return (at: number) => (list.add(at), at === n - 1 ? [list.get().length] : []);
        }),
      ),
  },
];

/**
 * Runs a job on `n` items, with a checkpoint after every `stepsPerCheckpoint` steps of its input. Halfway through, the
 * job is restarted and so has to load its state. Throws if the job's results are wrong.
 */
export async function runOneKeyJob(
  env: k.StreamExecutionEnvironment,
  job: OneKeyJob,
  n: number,
  stepsPerCheckpoint: number,
): Promise<void> {
  const given = job.steps(n);
  const steps: Step[] = [];
  given.forEach((step, at) => {
    steps.push(step);
    // Setting the clock waits until all is committed, even if the clock stays as it is.
    if ((at + 1) % stepsPerCheckpoint === 0) steps.push({ processingTime: 0 });
    if (at === given.length >> 1) steps.push({ snapshotAndRestore: true });
  });
  const input = env.setParallelism(1).fromSource(inBatches(scriptSource<number>(steps)));
  const events = await collectEvents(job.build(input, n), { clock: new TestClock() });
  const total = events.reduce((sum, event) => sum + ('value' in event ? event.value : 0), 0);
  if (total !== job.total(n)) throw new Error(`${job.name}: the results add up to ${total}, not ${job.total(n)}.`);
}

/** Makes a script emit all steps up to its next pause as one batch, and not each as a batch of its own. */
function inBatches(script: k.Source<number>): k.Source<number> {
  return {
    ...script,
    async prepare(job) {
      const prepared = await script.prepare(job);
      return {
        async open(task, restored) {
          const reader = await prepared.open(task, restored);
          const pollOnce = reader.poll.bind(reader);
          reader.poll = (out) => {
            const first = pollOnce(out);
            if (first === 'more') while (pollOnce(out) === 'more');
            return first;
          };
          return reader;
        },
      };
    },
  };
}
