import type { Logger } from '../../base/logger.js';
import type { HttpSettings } from '../../entry/settings.js';
import { CHILD_MARK } from '../../entry/settings/other-variables.js';
import { answerParent } from './child-processes.js';
import { LocalJobs } from './local-jobs.js';
import { listen, type Listening } from './server.js';

interface Host {
  readonly jobs: LocalJobs;
  readonly server: Promise<Pick<Listening, 'close'>>;
  users: number;
}

const hosts = new Map<string, Host>();
/** A port that one job has just given up may be the next one's. */
let closing: Promise<unknown> = Promise.resolve();

/** Serves HTTP while `work` runs. The jobs of a process share one server, which closes after the last. */
export async function whileServing<R>(
  http: HttpSettings,
  logger: Logger,
  work: (jobs: LocalJobs) => Promise<R>,
): Promise<R> {
  const address = `${http.host} ${http.port}`;
  const host = hosts.get(address) ?? open(http, logger);
  hosts.set(address, host);
  host.users++;
  try {
    await host.server;
    return await work(host.jobs);
  } finally {
    if (--host.users === 0) {
      hosts.delete(address);
      await (closing = Promise.allSettled([closing, host.server.then((server) => server.close())]));
    }
  }
}

function open(http: HttpSettings, logger: Logger): Host {
  const jobs = new LocalJobs();
  // Under --workers the port is the parent's.
  const isChild = process.env[CHILD_MARK] !== undefined && process.send !== undefined;
  return { jobs, server: closing.then(() => (isChild ? answerParent(jobs) : listen(http, jobs, logger))), users: 0 };
}
