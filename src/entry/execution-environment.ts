import type { Executor } from '../api/builder.js';
import { StreamEnvironment } from '../api/environment.js';
import { executorFor } from './executor.js';
import { checkServers, type Servers } from './servers.js';
import { readSettings, settingsFor } from './settings.js';

/**
 * The starting point of every job. Get one from a static method, which also decides where the job runs. Then add
 * sources, operators and sinks, and call `execute`. Nothing connects or runs before that.
 *
 * @example
 * ```ts
 * const env = StreamExecutionEnvironment.getExecutionEnvironment();
 * env
 *   .fromElements('to be', 'to do')
 *   .flatMap((line) => line.split(' '))
 *   .filter((word) => word !== 'to')
 *   .print();
 * await env.execute('words');
 * // Prints:
 * // be
 * // do
 * ```
 */
export class StreamExecutionEnvironment extends StreamEnvironment {
  /**
   * Returns a new environment that runs jobs on Kafka and Redis if the variables `KEYSHED_KAFKA_BROKERS` and
   * `KEYSHED_REDIS_URL` are set. If neither is set, jobs run embedded, with topics and state in this process's memory.
   * Setting only one of them is an error.
   */
  static getExecutionEnvironment(): StreamExecutionEnvironment {
    return StreamExecutionEnvironment.on(executorFor(readSettings({}, 'warn')));
  }

  /**
   * Returns a new environment that runs jobs embedded, even if variables name servers. Topics and state are in this
   * process's memory. Every run of a job starts with no state, but the jobs of one process share their topics.
   */
  static createLocalEnvironment(): StreamExecutionEnvironment {
    return StreamExecutionEnvironment.on(executorFor(settingsFor(undefined, {}, 'warn')));
  }

  /**
   * Returns a new environment that runs jobs on these servers. The variables that name Kafka and Redis, and those for
   * the Kafka login, are not used.
   *
   * @example
   * ```ts
   * const env = StreamExecutionEnvironment.createRemoteEnvironment({
   *   brokers: 'localhost:9092',
   *   redisUrl: 'redis://localhost:6379',
   * });
   * ```
   */
  static createRemoteEnvironment(servers: Servers): StreamExecutionEnvironment {
    return StreamExecutionEnvironment.on(executorFor(settingsFor(checkServers(servers), {}, 'warn')));
  }

  /** @internal */
  static on(executor: Executor): StreamExecutionEnvironment {
    return new StreamExecutionEnvironment(executor);
  }

  private constructor(executor: Executor) {
    super(executor);
  }
}
