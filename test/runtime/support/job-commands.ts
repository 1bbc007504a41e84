import { createLogger } from '../../../src/base/logger.js';
import type { GroupMember, Log } from '../../../src/contracts/log.js';
import { JobCommands } from '../../../src/runtime/commands.js';
import type { Backend } from '../../../src/runtime/context/job-context.js';
import { JobNames } from '../../../src/runtime/context/names.js';
import { DEFAULT_TUNING } from '../../../src/runtime/context/tuning.js';
import { overriding } from './faults.js';

/** Runs a command on a job, as the command line does. */
export async function command<R>(backend: Backend, jobName: string, run: (job: JobCommands) => Promise<R>): Promise<R> {
  const commands = new JobCommands({
    ...backend,
    jobName,
    names: new JobNames(jobName),
    tuning: DEFAULT_TUNING,
    logger: createLogger('silent'),
    signal: new AbortController().signal,
  });
  return run(commands).finally(() => commands.close());
}

/** A Log whose user can be put out of its groups without being told, as a frozen process is. */
export function expellable(log: Log): { log: Log; expel(): Promise<unknown> } {
  const members: GroupMember[] = [];
  return {
    log: overriding(log, { joinGroup: (options) => (members.push(log.joinGroup(options)), members.at(-1)!) }),
    expel: () => Promise.all(members.map((member) => member.leave())),
  };
}
