import { show } from '../base/show.js';
import type { JobControl, TaskContext } from '../contracts/context.js';

/** The topics that each running job has been warned about. All its tasks in a process share one JobControl. */
const warned = new WeakMap<JobControl, Set<string>>();

/**
 * Logs a warning about the program, unless a task of the job in this process has logged one on the same topic. All
 * tasks run the same program, so each would otherwise repeat the warning.
 */
export function warnOnce({ control, jobName, logger }: TaskContext, topic: string, message: string): void {
  const topics = warned.get(control) ?? new Set();
  if (topics.has(topic)) return;
  warned.set(control, topics.add(topic));
  logger.warn(`Job ${show(jobName)}, ${message}`);
}
