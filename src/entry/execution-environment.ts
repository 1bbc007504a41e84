import type { Executor } from '../api/builder.js';
import { StreamEnvironment } from '../api/environment.js';
import { checkOptions } from '../base/arguments.js';
import { executorFor } from './executor.js';
import { brokerList, readSettings, type Servers, settingsFor } from './settings.js';

/** Where a job is built, and what it runs on. Creating one connects to nothing. */
export class StreamExecutionEnvironment extends StreamEnvironment {
  /** On Kafka and Redis if KEYSHED_KAFKA_BROKERS and KEYSHED_REDIS_URL are set, otherwise embedded. */
  static getExecutionEnvironment(): StreamExecutionEnvironment {
    return StreamExecutionEnvironment.on(executorFor(readSettings({}, 'warn')));
  }

  /** Embedded: topics and state are in this process's memory, and every run of a job starts from nothing. */
  static createLocalEnvironment(): StreamExecutionEnvironment {
    return StreamExecutionEnvironment.on(executorFor(settingsFor(undefined, {}, 'warn')));
  }

  static createRemoteEnvironment(servers: Servers): StreamExecutionEnvironment {
    checkOptions(servers, 'createRemoteEnvironment', ['brokers', 'redisUrl']);
    const { redisUrl } = servers;
    return StreamExecutionEnvironment.on(
      executorFor(settingsFor({ brokers: brokerList(servers), redisUrl }, {}, 'warn')),
    );
  }

  /** @internal */
  static on(executor: Executor): StreamExecutionEnvironment {
    return new StreamExecutionEnvironment(executor);
  }

  private constructor(executor: Executor) {
    super(executor);
  }
}
