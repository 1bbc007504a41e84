import type { Logger } from '../../base/logger.js';
import type { HttpSettings } from '../../entry/settings.js';
import { CHILD_MARK } from '../../entry/settings/other-variables.js';
import { answerParent } from './child-processes.js';
import { LocalJobs } from './local-jobs.js';
import { listen, type Listening } from './server.js';

/** An HTTP server, and the jobs that it shows. */
interface Host {
  readonly jobs: LocalJobs;
  readonly server: Promise<Pick<Listening, 'close'>>;
  /** How many calls of `whileServing` are using the server. */
  users: number;
}

/** This process's servers, by their host and port. */
const hosts = new Map<string, Host>();
/** Settles once earlier servers have closed. A new server waits for that, because it may need the same port. */
let closing: Promise<unknown> = Promise.resolve();

/** Serves HTTP while `work` runs. The jobs of a process share one server, which closes when the last job is over. */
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
  // With --workers the parent process owns the port, so a child answers the parent instead of listening.
  const isChild = process.env[CHILD_MARK] !== undefined && process.send !== undefined;
  return { jobs, server: closing.then(() => (isChild ? answerParent(jobs) : listen(http, jobs, logger))), users: 0 };
}
