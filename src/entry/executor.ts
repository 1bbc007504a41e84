import { MemoryLog } from '../../connectors/memory/memory-log.js';
import { MemoryStore } from '../../connectors/memory/memory-store.js';
import type { Executor } from '../api/builder.js';
import { createLogger, type Logger } from '../base/logger.js';
import { validate } from '../plan/validate.js';
import type { Backend } from '../runtime/context/job-context.js';
import { DEFAULT_TUNING, type Tuning } from '../runtime/context/tuning.js';
import { type JobOutcome, runJob } from '../runtime/job.js';
import { JobMonitor } from '../runtime/monitoring/job-monitor.js';
import { brokerList, type Servers } from './servers.js';
import type { Settings } from './settings.js';

/**
 * Embedded jobs commit more often, as a commit in memory costs little. They need no journal margin, as there is no
 * Redis that could lose a write.
 */
const EMBEDDED_TUNING: Tuning = {
  ...DEFAULT_TUNING,
  checkpointInterval: 10,
  journalMargin: { millis: 0, bytes: 0 },
  housekeepingInterval: 0,
  exchangeMessages: 512,
};

/** The embedded jobs of a process share their topics, as jobs on one Kafka cluster do. */
let embedded: Backend | undefined;

/**
 * Returns the executor for these settings. An embedded job starts with no state each time. A job on servers gets
 * connections of its own.
 */
export function executorFor(settings: Settings): Executor {
  const { servers, schemaRegistry, http, logLevel, allowNonRestoredState, tuning: given } = settings;
  const plainLogger = createLogger(logLevel);
  return async ({ checkpointInterval, maxWatermarkDrift, restart, ...submission }) => {
    validate(submission.graph); // Before connecting, so that a wrong plan is reported even where no server answers.
    const defaults = servers ? DEFAULT_TUNING : EMBEDDED_TUNING;
    // An embedded or disposable job is not restarted by default, so that its caller sees a failure at once.
    const restarts = servers && !submission.disposable ? defaults.restart : { ...defaults.restart, attempts: 0 };
    const tuning = {
      ...defaults,
      ...(maxWatermarkDrift !== undefined && { maxWatermarkDrift }),
      ...given,
      checkpointInterval: checkpointInterval ?? defaults.checkpointInterval,
      restart: restart ?? restarts,
    };
    const run = (monitor?: JobMonitor): Promise<JobOutcome> => {
      const request = { ...submission, tuning, monitor, logger: monitor?.logger ?? plainLogger };
      if (servers)
        return withBackend(servers, request.logger, (backend) =>
          runJob(backend, { ...request, allowNonRestoredState }),
        );
      embedded ??= { log: new MemoryLog(), store: new MemoryStore() };
      return runJob({ ...embedded, schemaRegistry }, { ...request, disposable: true });
    };
    // A job that only collects results for its caller has no name of its own, so it is not monitored.
    if (submission.disposable) return run();
    const monitor = new JobMonitor(submission.name, servers ? 'kafka' : 'embedded', plainLogger);
    if (!http) return monitor.follow(run);
    const { whileServing } = await import('../service/http/hosting.js');
    return whileServing(http, plainLogger, (jobs) => (jobs.add(monitor), monitor.follow(run)));
  };
}

/** Connects to the servers, calls `use`, and closes the connections however that ends. */
export async function withBackend<R>(
  servers: Servers,
  logger: Logger,
  use: (backend: Backend) => Promise<R>,
): Promise<R> {
  const backend = await connect(servers, logger);
  try {
    return await use(backend);
  } finally {
    await Promise.all([backend.log.close(), backend.store.close()]);
  }
}

/**
 * Connects to Kafka and Redis. If both fail, the error names both problems. The client libraries are imported only
 * here, so that an embedded job does not spend time loading them.
 */
export async function connect(servers: Servers, logger: Logger): Promise<Backend> {
  const brokers = brokerList(servers.brokers);
  const { kafka: security, schemaRegistry } = servers;
  const [log, store] = await Promise.allSettled([
    import('../../connectors/kafka/client/kafka-log.js').then(({ connectKafka }) =>
      connectKafka({ brokers, logger, security }),
    ),
    import('../../connectors/redis/redis-store.js').then(({ connectRedis }) => connectRedis(servers.redisUrl, logger)),
  ]);
  if (log.status === 'fulfilled' && store.status === 'fulfilled')
    return { log: log.value, store: store.value, schemaRegistry };
  const [first, second] = [log, store].flatMap((result): unknown[] =>
    result.status === 'rejected' ? [result.reason] : [],
  );
  for (const result of [log, store]) if (result.status === 'fulfilled') await result.value.close();
  if (first instanceof Error && second instanceof Error) first.message += `\n${second.message}`;
  throw first;
}
