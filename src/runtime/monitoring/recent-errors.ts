import { hostname } from 'node:os';
import type { Logger } from '../../base/logger.js';
import type { Problem } from './report.js';

const KEPT = 5;
const LONGEST_MESSAGE = 1500;

export const THIS_WORKER = `${hostname()}:${process.pid}`;

/** Keeps the last few Problems (warnings and errors) of each task. Those of the worker as a whole are under null. */
export class RecentErrors {
  private readonly byTask = new Map<string | null, readonly Problem[]>();

  of(task: string | null): readonly Problem[] {
    return this.byTask.get(task) ?? [];
  }

  note(level: Problem['level'], text: string, task: string | null): void {
    const message = text.length > LONGEST_MESSAGE ? `${text.slice(0, LONGEST_MESSAGE)}…` : text;
    this.add([{ at: Date.now(), level, message, worker: THIS_WORKER, task }]);
  }

  add(problems: readonly Problem[]): void {
    for (const problem of problems)
      this.byTask.set(problem.task, newestFirst([problem, ...this.of(problem.task)]).slice(0, KEPT));
  }

  /** Wraps a logger so that its warnings and errors are also kept here, whatever the log level. */
  listenTo(logger: Logger, task: string | null): Logger {
    return {
      debug: (message) => logger.debug(message),
      info: (message) => logger.info(message),
      warn: (message) => (this.note('warn', message, task), logger.warn(message)),
      error: (message) => (this.note('error', message, task), logger.error(message)),
    };
  }
}

/** Sorts problems from newest to oldest. Of several with the same message, only the newest is kept. */
export function newestFirst(problems: readonly Problem[]): Problem[] {
  const seen = new Set<string>();
  return problems.toSorted((a, b) => b.at - a.at).filter(({ message }) => !seen.has(message) && seen.add(message));
}
