import { checkInteger, checkOptions, invalidArgument } from '../base/arguments.js';
import { sumCounters } from '../base/counters.js';
import { type Duration, toMillis } from '../base/duration.js';
import type { OrTuple } from '../base/inference.js';
import type { Source } from '../contracts/source.js';
import { checkType, type TypeInfo } from '../keys/type-info.js';
import { functionSource, iterableSource, type SourceFunction } from '../operators/sources/function-source.js';
import { collectionSource, sequenceSource } from '../operators/sources/indexed-source.js';
import { ingestionTimeOperator } from '../operators/watermarks/ingestion-time.js';
import type { WatermarkStrategy } from '../time/watermark-strategy.js';
import { type Executor, JobBuilder, TimeCharacteristic } from './builder.js';
import { checkExecuteOptions, type ExecuteOptions } from './execute-options.js';
import { checkParallelism } from './node-settings.js';
import type { SingleOutputStreamOperator } from './operator-stream.js';
import { watermarkNode } from './watermark-node.js';

export interface JobExecutionResult {
  /** True if the job read all its input to the end, false if its signal stopped it. */
  readonly ended: boolean;
  /** Records that came after their window had closed, over all runs of the job. */
  readonly lateRecords: number;
  /** Bad records that were skipped, and those that went to a dead-letter topic, over all runs too. */
  readonly skippedRecords: number;
  readonly deadLetters: number;
}

/** Where a job is built. The entry point's subclass, StreamExecutionEnvironment, says what it runs on. */
export class StreamEnvironment {
  /** @internal */
  readonly builder: JobBuilder;

  /** @internal */
  protected constructor(executor: Executor) {
    this.builder = new JobBuilder(executor);
  }

  /**
   * The number of tasks for each operator that sets none. Without it a source has one task (a keyed topic, one for each
   * partition) and an operator has as many as its input.
   */
  setParallelism(parallelism: number): this {
    this.builder.parallelism = checkParallelism(parallelism, 'parallelism');
    return this;
  }

  /** The number of key groups. Without it, that of the keyed topic that is read, or else Flink's default. */
  setMaxParallelism(maxParallelism: number): this {
    this.builder.maxParallelism = checkParallelism(maxParallelism, 'maxParallelism');
    return this;
  }

  /** Checkpoints are always on. This sets how soon a task that has caught up commits its results. */
  enableCheckpointing(interval: Duration): this {
    const millis = toMillis(interval, 'The checkpoint interval', 1);
    // Its output stays in one open transaction for this long, and Kafka aborts a transaction after a minute.
    if (millis > 20_000) throw invalidArgument('The checkpoint interval', interval, 'at most 20s');
    this.builder.checkpointInterval = millis;
    return this;
  }

  /**
   * How a task is restarted, alone, when one of the job's functions throws. The delay doubles up to `maxDelay`. Unless
   * set: five attempts from 200 ms on Kafka, and none embedded or for `executeAndCollect`.
   */
  setRestartStrategy(strategy: { attempts: number; delay?: Duration; maxDelay?: Duration }): this {
    checkOptions(strategy, 'setRestartStrategy', ['attempts', 'delay', 'maxDelay']);
    const { attempts, delay = 200, maxDelay = '30s' } = strategy;
    this.builder.restart = {
      attempts: attempts === Infinity ? attempts : checkInteger(attempts, 'The attempts of setRestartStrategy', 0),
      delay: toMillis(delay, 'The delay of setRestartStrategy', 1),
      maxDelay: Math.min(toMillis(maxDelay, 'The maxDelay of setRestartStrategy', 1), 2 ** 31 - 1),
    };
    return this;
  }

  /** Puts a queue between every two operators. */
  disableOperatorChaining(): this {
    this.builder.chaining = false;
    return this;
  }

  /** What `timeWindow` follows. With IngestionTime the sources that are added later stamp records with the clock. */
  setStreamTimeCharacteristic(time: TimeCharacteristic): this {
    if (!Object.hasOwn(TimeCharacteristic, time))
      throw invalidArgument('The time characteristic', time, Object.keys(TimeCharacteristic).join(' or '));
    this.builder.time = time;
    return this;
  }

  /** Rich functions and source functions find these as `parameters`. `keyshed run` sets those of `--param`. */
  setGlobalJobParameters(parameters: Readonly<Record<string, string>>): this {
    this.builder.parameters = Object.freeze({ ...parameters });
    return this;
  }

  /** Applies a type's serializers, for a class that appears only in state or side outputs, where `returns` cannot name it. */
  registerType(type: TypeInfo<unknown>): this {
    this.builder.types.push(checkType(type, 'The argument of registerType'));
    return this;
  }

  /** A strategy given here tracks each partition, and time moves with the slowest. */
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
    } as const;
    return builder.output(builder.operator('ingestionTime', [{ from }], ingestionTimeOperator, traits), from);
  }

  fromElements<T>(...values: OrTuple<T>[]): SingleOutputStreamOperator<T> {
    return this.fromCollection<T>(values);
  }

  /** The whole numbers from `from` to `to`, both included. Each task emits one stretch of them. */
  fromSequence(from: number, to: number): SingleOutputStreamOperator<number> {
    return this.fromSource(sequenceSource(from, to));
  }

  /** A restarted job skips as many values as it has had, so for that the iterable must give the same ones again. */
  fromAsyncIterable<T>(values: AsyncIterable<T> | (() => AsyncIterable<T>)): SingleOutputStreamOperator<T> {
    return this.fromSource(iterableSource(values));
  }

  /** A source of your own, with a position that is checkpointed. */
  addSource<T, Position = unknown>(
    source: SourceFunction<T, Position>,
    watermarks?: WatermarkStrategy<T>,
  ): SingleOutputStreamOperator<T> {
    return this.fromSource(functionSource(source), watermarks);
  }

  fromCollection<T>(values: Iterable<OrTuple<T>>): SingleOutputStreamOperator<T> {
    return this.fromSource(collectionSource(values as Iterable<T>));
  }

  /** Runs the job until its input ends. On Kafka the name stands for its state: the same name goes on where it was. */
  async execute(name = 'job', options: ExecuteOptions = {}): Promise<JobExecutionResult> {
    checkExecuteOptions(options, 'execute');
    const outcome = await this.builder.execute(name, { signal: options.signal }, false);
    return { ended: outcome.ended, ...sumCounters([outcome]) };
  }
}
