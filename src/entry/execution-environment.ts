import type { Executor } from '../api/builder.js';
import { StreamEnvironment } from '../api/environment.js';
import { executorFor } from './executor.js';
import { checkServers, type Servers } from './servers.js';
import { readSettings, settingsFor } from './settings.js';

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
