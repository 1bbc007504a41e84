// With `--workers`, the parent process owns the HTTP port and the child processes run the jobs. The parent passes each
// request on to its children over Node's IPC channel. This file has both ends of that conversation.

import type { ChildProcess } from 'node:child_process';
import { within } from '../../base/within.js';
import type { JobView, StateAnswer } from './job-view.js';
import { type ProcessFigures, refusalOf, Refused, type Watched } from './watched.js';

/** A child process that does not answer within this time is taken to be stuck. */
const PROBE_TIMEOUT_MILLIS = 4000;
/** The time limit for a query. It is longer than the child's own limit for Kafka and Redis. */
const QUERY_TIMEOUT_MILLIS = 15_000;

interface Question {
  /** A serial number, which the answer repeats. */
  readonly question: number;
  readonly method: keyof Watched;
  readonly query?: object;
}

interface Answer {
  /** The serial number of the question that this answers. */
  readonly answer: number;
  readonly value?: unknown;
  readonly refusal?: Pick<Refused, 'status' | 'code' | 'message'>;
}

/** The child's end: answers the parent's questions until `close` is called. */
export function answerParent(watched: Watched): { close(): Promise<void> } {
  const listener = ({ question, method, query }: Question): void => {
    // Without the callback, sending to a parent that has exited would raise an uncaught error.
    const send = (answer: Omit<Answer, 'answer'>): void =>
      void process.send!({ answer: question, ...answer }, () => {});
    watched[method](query as never).then(
      (value) => send({ value }),
      (error: unknown) => {
        const { status, code, message } = refusalOf(error);
        send({ refusal: { status, code, message } });
      },
    );
  };
  process.on('message', listener);
  return { close: async () => void process.off('message', listener) };
}

/**
 * The parent's end. Health and readiness require every running child to be well. Queries about a job go to a single
 * child, because any child can show the whole job.
 */
export class ChildProcesses implements Watched {
  private readonly children: ChildProcess[] = [];
  private readonly waiting = new Map<number, (answer: Answer) => void>();
  private questions = 0;

  add(child: ChildProcess): void {
    this.children.push(child);
    child.on('message', (message: Answer | null) => message && this.waiting.get(message.answer)?.(message));
  }

  health(): Promise<string[]> {
    return this.collectProblems('health');
  }

  async readiness(): Promise<string[]> {
    return this.alive().length === 0 ? ['No worker process is running.'] : this.collectProblems('readiness');
  }

  figures(): Promise<ProcessFigures[]> {
    return Promise.all(
      this.children.map(async (child, process) => ({
        jobs: [],
        ...(await this.ask(child, 'figures', PROBE_TIMEOUT_MILLIS))?.[0],
        process,
      })),
    );
  }

  jobs(): Promise<string[]> {
    return this.askAny('jobs');
  }

  view(query: object): Promise<JobView> {
    return this.askAny('view', query);
  }

  state(query: object): Promise<StateAnswer> {
    return this.askAny('state', query);
  }

  private alive(): ChildProcess[] {
    return this.children.filter(({ connected }) => connected);
  }

  private async collectProblems(method: 'health' | 'readiness'): Promise<string[]> {
    const problemsOf = async (child: ChildProcess): Promise<string[]> =>
      ((await this.ask(child, method, PROBE_TIMEOUT_MILLIS)) ?? ['It does not answer.']).map(
        (problem) => `Process ${this.children.indexOf(child)}: ${problem}`,
      );
    return (await Promise.all(this.alive().map(problemsOf))).flat();
  }

  /** Asks the first child that responds to a probe and has started a job. */
  private async askAny<M extends keyof Watched>(method: M, query?: object): Promise<AnswerTo<M>> {
    const awake = async (child: ChildProcess): Promise<ChildProcess> =>
      (await this.ask(child, 'jobs', PROBE_TIMEOUT_MILLIS))?.length ? child : Promise.reject(new Error());
    const child = await Promise.any(this.alive().map(awake)).catch(() => undefined);
    const answer = child && (await this.ask(child, method, QUERY_TIMEOUT_MILLIS, query));
    if (answer) return answer;
    throw new Refused(503, 'JOB_NOT_RUNNING', 'No worker process with a job has answered. Try again.');
  }

  /** Resolves to undefined if the child has exited, or does not answer within `millis`. */
  private async ask<M extends keyof Watched>(
    child: ChildProcess,
    method: M,
    millis: number,
    query?: object,
  ): Promise<AnswerTo<M> | undefined> {
    const question = this.questions++;
    const answered = new Promise<Answer | undefined>((resolve) => {
      this.waiting.set(question, resolve);
      child.send({ question, method, query } satisfies Question, (error) => error && resolve(undefined));
    });
    const { value, refusal } = (await within(millis, answered)) ?? {};
    this.waiting.delete(question);
    if (refusal) throw new Refused(refusal.status, refusal.code, refusal.message);
    return value as AnswerTo<M> | undefined;
  }
}

type AnswerTo<M extends keyof Watched> = Awaited<ReturnType<Watched[M]>>;
