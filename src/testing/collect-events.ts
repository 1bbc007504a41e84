import { checkExecuteOptions, type ExecuteOptions } from '../api/execute-options.js';
import { RecordStream } from '../api/record-stream.js';
import { invalidArgument } from '../base/arguments.js';
import type { JobControl } from '../contracts/context.js';
import type { Operator, OperatorContext } from '../contracts/operator.js';
import { withAncestors } from '../plan/graph.js';
import { NO_TIMESTAMP, START_OF_TIME } from '../time/timestamps.js';
import { needsTestClock } from './script-source.js';
import { TestClock } from './test-clock.js';

/** One item of what `collectEvents` returns: a record or a watermark. Tell them apart with `'value' in event`. */
export type StreamEvent<T> =
  | {
      /** The record. */
      value: T;
      /** The record's timestamp in milliseconds since 1970, or undefined if it has none. */
      timestamp: number | undefined;
    }
  | {
      /** The time that event time has reached, in milliseconds since 1970. It is `Infinity` at the end of the input. */
      watermark: number;
    };

/** The options of `collectEvents`. */
interface CollectOptions extends ExecuteOptions {
  /**
   * The clock for processing time. The default is a TestClock that starts at 0 if a script has `processingTime` steps,
   * and otherwise the machine's clock.
   */
  readonly clock?: TestClock;
}

/**
 * Runs the job, and resolves to the stream's records and watermarks in the order in which they came. Unlike
 * `executeAndCollect` it shows timestamps, and which watermark fired a window. Bounded input ends with the watermark
 * `Infinity`.
 *
 * @example
 * ```ts
 * const script = scriptSource([{ value: 1, timestamp: 3 }, { value: 2, timestamp: 7 }, { watermark: 9 }]);
 * const sums = env.fromSource(script).timeWindowAll(10).sum(0);
 * for (const event of await collectEvents(sums)) console.log(event);
 * // Prints:
 * // { value: 3, timestamp: 9 }
 * // { watermark: 9 }
 * // { watermark: Infinity }
 * ```
 */
export async function collectEvents<T>(
  stream: RecordStream<T>,
  options: CollectOptions = {},
): Promise<StreamEvent<T>[]> {
  if (!(stream instanceof RecordStream))
    throw invalidArgument(
      'The first argument of collectEvents',
      stream,
      'a stream, such as env.fromSource(scriptSource(…))',
    );
  checkExecuteOptions(options, 'collectEvents', 'clock');
  const nodes = withAncestors(stream.edges.map(({ from }) => from));
  const scripted = nodes.some(({ work }) => work.role === 'source' && needsTestClock(work.source));
  const clock = options.clock ?? (scripted ? new TestClock() : undefined);
  const events: StreamEvent<T>[] = [];
  let started: (control?: JobControl) => void = () => {};
  if (clock) clock.control = new Promise((resolve) => (started = resolve));

  const create = ({ restored, values, control }: OperatorContext<never>): Operator<T> => {
    started(control);
    if (clock) clock.control = control;
    const [length, watermark] = (restored ?? [0, START_OF_TIME]) as [number, number];
    events.length = length;
    let last = watermark;
    return {
      record: (value, time) =>
        void events.push({ value: values.copy(value), timestamp: time === NO_TIMESTAMP ? undefined : time }),
      watermark(next): void {
        if (next > last) events.push({ watermark: (last = next) });
      },
      checkpoint: () => [events.length, last],
    };
  };
  stream.endIn({ name: 'events', prepare: async () => create }, stream.edges, { serial: true });
  await stream.builder.execute('collect', { signal: options.signal, clock }, true).finally(started);
  return events;
}
