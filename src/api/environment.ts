import { checkInteger, checkOptions, invalidArgument } from '../base/arguments.js';
import { sumCounters } from '../base/counters.js';
import { type Duration, toMillis } from '../base/duration.js';
import type { OrTuple } from '../base/inference.js';
import type { Source } from '../contracts/source.js';
import { checkType, type TypeInfo } from '../keys/type-info.js';
import { functionSource, iterableSource, type SourceFunction } from '../operators/sources/function-source.js';
import { collectionSource, sequenceSource } from '../operators/sources/indexed-source.js';
import { ingestionTimeOperator } from '../operators/watermarks/ingestion-time.js';
import { samePath } from '../plan/declarations.js';
import type { WatermarkStrategy } from '../time/watermark-strategy.js';
import { type Executor, JobBuilder, TimeCharacteristic } from './builder.js';
import { checkExecuteOptions, type ExecuteOptions } from './execute-options.js';
import { checkParallelism } from './node-settings.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import type { OnlySource } from './refusals.js';
import { watermarkNode } from './watermark-node.js';

/** What `execute` resolves to. The counts cover all runs of the job, and not only this one. */
export interface JobExecutionResult {
  /** True if the job read all its input to the end, false if its signal stopped it. */
  readonly ended: boolean;
  /** The number of records that arrived too late in event time, such as after their window had closed. */
  readonly lateRecords: number;
  /** The number of bad records that were left out because `onBadRecord` is `'skip'`. */
  readonly skippedRecords: number;
  /** The number of bad records that were written to a dead-letter topic. */
  readonly deadLetters: number;
}

/**
 * The methods that build and start a job. Users get them through StreamExecutionEnvironment, which adds the choice of
 * where the job runs.
 */
export class StreamEnvironment {
  /** @internal */
  readonly builder: JobBuilder;

  /** @internal */
  protected constructor(executor: Executor) {
    this.builder = new JobBuilder(executor);
  }

  /**
   * Sets how many tasks (parallel instances) each source and operator has, unless it sets its own number.
   *
   * By default a source has one task, and an operator has as many as its input. A keyed topic is the exception: it is
   * read by one task for each partition, but by at most 16, or by as many as an operator of the job asks for if that is
   * more.
   *
   * The tasks of one process share one thread. To use more cores, also run more worker processes.
   */
  setParallelism(parallelism: number): this {
    this.builder.parallelism = checkParallelism(parallelism, 'parallelism');
    return this;
  }

  /**
   * Sets the number of key groups, from 1 to 32,768. Keys are hashed into these groups and each task owns whole groups,
   * so this is the highest parallelism that a keyed operator can have.
   *
   * The default is the number of the keyed topic that the job reads. Without such a topic it is 128, or a higher power
   * of two where the parallelism is above 85.
   */
  setMaxParallelism(maxParallelism: number): this {
    this.builder.maxParallelism = checkParallelism(maxParallelism, 'maxParallelism');
    return this;
  }

  /**
   * Sets how soon a task that has caught up with its input takes a checkpoint, which saves its state and makes its
   * output in Kafka visible. The default is 100 ms on Kafka and 10 ms embedded, and the most is 20 seconds.
   *
   * Checkpoints are always on, whether or not you call this.
   */
  enableCheckpointing(interval: Duration): this {
    const millis = toMillis(interval, 'The checkpoint interval', 1);
    // A task's output stays in one open transaction for this long, and Kafka aborts a transaction after a minute.
    if (millis > 20_000) throw invalidArgument('The checkpoint interval', interval, 'at most 20s');
    this.builder.checkpointInterval = millis;
    return this;
  }

  /**
   * Sets how far, in event time, one partition or source may be read ahead of the slowest one that feeds the same window,
   * interval join or keyed topic. An input that is further ahead is paused, so that a backfill does not pile its records
   * up in state. The default is one minute, and `'off'` reads every input as fast as it can be read.
   *
   * The setting `--max-watermark-drift` overrides this.
   *
   * @example
   * ```ts
   * env.setMaxWatermarkDrift('1h');
   * ```
   */
  setMaxWatermarkDrift(drift: Duration | 'off'): this {
    this.builder.maxWatermarkDrift = drift === 'off' ? Infinity : toMillis(drift, 'The watermark drift');
    return this;
  }

  /**
   * Sets what happens when one of the job's functions throws: its task restarts from its last checkpoint, while the
   * other tasks go on. When the attempts are used up, the job fails.
   *
   * The default is five attempts on Kafka, and none embedded or for `executeAndCollect`. A restarted task reads the
   * same record again, so use `onBadRecord` for records that can never succeed.
   *
   * @example
   * ```ts
   * env.setRestartStrategy({ attempts: 10, delay: '1s', maxDelay: '1m' });
   * ```
   */
  setRestartStrategy(strategy: {
    /** How many times in a row a task is restarted. 0 fails the job at once, and `Infinity` never gives up. */
    attempts: number;
    /** The wait before the first restart. It doubles with each further attempt. The default is 200 ms. */
    delay?: Duration;
    /** The longest wait before a restart. The default is 30 seconds. */
    maxDelay?: Duration;
  }): this {
    checkOptions(strategy, 'setRestartStrategy', ['attempts', 'delay', 'maxDelay']);
    const { attempts, delay = 200, maxDelay = '30s' } = strategy;
    this.builder.restart = {
      attempts: attempts === Infinity ? attempts : checkInteger(attempts, 'The attempts of setRestartStrategy', 0),
      delay: toMillis(delay, 'The delay of setRestartStrategy', 1),
      maxDelay: Math.min(toMillis(maxDelay, 'The maxDelay of setRestartStrategy', 1), 2 ** 31 - 1),
    };
    return this;
  }

  /**
   * Puts a queue between every two operators of a task, which otherwise call each other directly. This is slower, and
   * is rarely needed.
   */
  disableOperatorChaining(): this {
    this.builder.chaining = false;
    return this;
  }

  /**
   * Chooses the kind of time that `timeWindow` and `timeWindowAll` use. The default is `'EventTime'`.
   *
   * With `'IngestionTime'`, a source that has no watermark strategy stamps each record with the clock. Call this first,
   * as it affects only the sources and windows that are added afterwards.
   */
  setStreamTimeCharacteristic(time: TimeCharacteristic): this {
    if (!Object.hasOwn(TimeCharacteristic, time))
      throw invalidArgument('The time characteristic', time, Object.keys(TimeCharacteristic).join(' or '));
    this.builder.time = time;
    return this;
  }

  /**
   * Sets the values that rich functions and source functions read as `parameters` in their context. It replaces any
   * earlier values, including those that `keyshed run` set from `--param`.
   */
  setGlobalJobParameters(parameters: Readonly<Record<string, string>>): this {
    this.builder.parameters = Object.freeze({ ...parameters });
    return this;
  }

  /**
   * Lets the job store instances of a class that appears only in state or in a side output. For the results of an
   * operator, `returns` does the same.
   *
   * @example
   * ```ts
   * class Money {
   *   constructor(readonly cents: bigint) {}
   * }
   * env.registerType(Types.CLASS(Money));
   * ```
   */
  registerType(type: TypeInfo<unknown>): this {
    this.builder.types.push(checkType(type, 'The argument of registerType'));
    return this;
  }

  /**
   * Makes a stream of the records of a source, such as `kafkaSource` or `fileSource`.
   *
   * Event-time windows and timers need `watermarks`. A strategy that is given here tracks each partition separately,
   * and the stream's event time is that of the slowest partition.
   *
   * @example
   * ```ts
   * type Click = { user: string; at: number };
   *
   * const clicks = env.fromSource(
   *   kafkaSource({ topic: 'clicks', format: json<Click>() }),
   *   WatermarkStrategy.forBoundedOutOfOrderness<Click>('5s').withTimestampAssigner((click) => click.at),
   * );
   * ```
   */
  fromSource<T, Other = never>(
    source: OnlySource<Other, Source<T>>,
    watermarks?: WatermarkStrategy<T>,
  ): SingleOutputStreamOperator<T>;
  fromSource<T>(source: Source<T>, watermarks?: WatermarkStrategy<T>): SingleOutputStreamOperator<T> {
    if (typeof source?.prepare !== 'function') {
      throw invalidArgument(
        'The argument of fromSource',
        source,
        'a source, such as kafkaSource(…). One of your own goes to addSource',
      );
    }
    const { builder } = this;
    const from = builder.add({
      kind: 'source',
      name: source.name,
      work: { role: 'source', source },
      inputs: [],
      stores: 'position',
      serial: source.serial,
    });
    if (watermarks !== undefined && !watermarks?.doesNothing) {
      return builder.output(builder.add(watermarkNode(watermarks, [{ from }], true)), from);
    }
    if (builder.time !== 'IngestionTime') return builder.output(from);
    const traits = {
      followsInput: true,
      partOfInput: true,
      timestamps: 'assigns',
      stores: 'watermarks',
      expendable: true,
      startsOver: true,
      pathInInput: samePath,
    } as const;
    return builder.output(builder.operator('ingestionTime', [{ from }], ingestionTimeOperator, traits), from);
  }

  /**
   * Makes a stream of the arguments, in order, which then ends. The records have no timestamps.
   *
   * @example
   * ```ts
   * env.fromElements('a', 'b').print();
   * await env.execute();
   * // Prints:
   * // a
   * // b
   * ```
   */
  fromElements<T>(...values: OrTuple<T>[]): SingleOutputStreamOperator<T> {
    return this.fromCollection<T>(values);
  }

  /**
   * Makes a stream of the whole numbers from `from` to `to`, both included. With several tasks, each emits one
   * contiguous range of them.
   *
   * @example
   * ```ts
   * console.log(await env.fromSequence(1, 3).executeAndCollect());
   * // Prints: [ 1, 2, 3 ]
   * ```
   */
  fromSequence(from: number, to: number): SingleOutputStreamOperator<number> {
    return this.fromSource(sequenceSource(from, to));
  }

  /**
   * Makes a stream of the values of an async iterable, or of a function that returns one.
   *
   * After a restart the source skips as many values as it has already emitted, so the iterable must give the same
   * values again. If it cannot, use `addSource`.
   *
   * @example
   * ```ts
   * async function* greetings() {
   *   yield 'hello';
   *   yield 'world';
   * }
   * console.log(await env.fromAsyncIterable(greetings).executeAndCollect());
   * // Prints: [ 'hello', 'world' ]
   * ```
   */
  fromAsyncIterable<T>(values: AsyncIterable<T> | (() => AsyncIterable<T>)): SingleOutputStreamOperator<T> {
    return this.fromSource(iterableSource(values));
  }

  /**
   * Makes a stream from a source that you write yourself. Give each record a `position`: the last one is checkpointed,
   * and `run` gets it back after a restart so that it can go on from there.
   *
   * @example
   * ```ts
   * const pages = env.addSource<string, number>({
   *   async *run({ position = 0 }) {
   *     for (let page = position + 1; page <= 2; page++) yield { value: `page ${page}`, position: page };
   *   },
   * });
   * console.log(await pages.executeAndCollect());
   * // Prints: [ 'page 1', 'page 2' ]
   * ```
   */
  addSource<T, Position = unknown>(
    source: SourceFunction<T, Position>,
    watermarks?: WatermarkStrategy<T>,
  ): SingleOutputStreamOperator<T> {
    return this.fromSource(functionSource(source), watermarks);
  }

  /**
   * Makes a stream of the items of an array or another iterable, in order, which then ends. The iterable is read whole
   * when you call this. The records have no timestamps.
   */
  fromCollection<T>(values: Iterable<OrTuple<T>>): SingleOutputStreamOperator<T> {
    return this.fromSource(collectionSource(values as Iterable<T>));
  }

  /**
   * Runs the streams that were added since the last job. The promise resolves when all input has ended or
   * `options.signal` has stopped the job, and rejects if the job fails.
   *
   * On Kafka, `name` identifies the job's stored state: a run with the same name goes on where the last one stopped. So
   * give each job its own name. The default is `'job'`.
   *
   * @example
   * ```ts
   * env
   *   .fromElements(1, 2)
   *   .map((n) => n * 10)
   *   .print();
   * const { ended } = await env.execute('times-ten');
   * console.log(ended);
   * // Prints:
   * // 10
   * // 20
   * // true
   * ```
   */
  async execute(name = 'job', options: ExecuteOptions = {}): Promise<JobExecutionResult> {
    checkExecuteOptions(options, 'execute');
    const outcome = await this.builder.execute(name, { signal: options.signal }, false);
    return { ended: outcome.ended, ...sumCounters([outcome]) };
  }
}
