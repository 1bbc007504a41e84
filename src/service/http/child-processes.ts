import type { ChildProcess } from 'node:child_process';
import { within } from '../../base/within.js';
import type { JobView, StateAnswer } from './job-view.js';
import { type ProcessFigures, refusalOf, Refused, type Watched } from './watched.js';

/** A process that is silent for this long is taken to be stuck. */
const PATIENCE = 4000;
/** Longer than a process itself waits for the servers. */
const ANSWER_PATIENCE = 15_000;

interface Question {
  readonly question: number;
  readonly method: keyof Watched;
  readonly query?: object;
}

interface Answer {
  readonly answer: number;
  readonly value?: unknown;
  readonly refusal?: Pick<Refused, 'status' | 'code' | 'message'>;
}

/** Answers the questions of the parent process until it is closed. */
export function answerParent(watched: Watched): { close(): Promise<void> } {
  const listener = ({ question, method, query }: Question): void => {
    // With a callback, a parent that has gone is no uncaught error.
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

/** The processes of `--workers`, behind one port. Each must be well. Any of them can show a whole job. */
export class ChildProcesses implements Watched {
  private readonly children: ChildProcess[] = [];
  private readonly waiting = new Map<number, (answer: Answer) => void>();
  private questions = 0;

  add(child: ChildProcess): void {
    this.children.push(child);
    child.on('message', (message: Answer | null) => message && this.waiting.get(message.answer)?.(message));
  }

  health(): Promise<string[]> {
    return this.verdict('health');
  }

  async readiness(): Promise<string[]> {
    return this.alive().length === 0 ? ['No worker process is running.'] : this.verdict('readiness');
  }

  figures(): Promise<ProcessFigures[]> {
    return Promise.all(
      this.children.map(async (child, process) => ({
        jobs: [],
        ...(await this.ask(child, 'figures', PATIENCE))?.[0],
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

  private async verdict(method: 'health' | 'readiness'): Promise<string[]> {
    const problemsOf = async (child: ChildProcess): Promise<string[]> =>
      ((await this.ask(child, method, PATIENCE)) ?? ['It does not answer.']).map(
        (problem) => `Process ${this.children.indexOf(child)}: ${problem}`,
      );
    return (await Promise.all(this.alive().map(problemsOf))).flat();
  }

  /** Asks the first process that proves to be awake and to have its jobs. */
  private async askAny<M extends keyof Watched>(method: M, query?: object): Promise<AnswerTo<M>> {
    const awake = async (child: ChildProcess): Promise<ChildProcess> =>
      (await this.ask(child, 'jobs', PATIENCE))?.length ? child : Promise.reject(new Error());
    const child = await Promise.any(this.alive().map(awake)).catch(() => undefined);
    const answer = child && (await this.ask(child, method, ANSWER_PATIENCE, query));
    if (answer) return answer;
    throw new Refused(503, 'JOB_NOT_RUNNING', 'No worker process with a job has answered. Try again.');
  }

  /** Undefined if the process has gone, or is silent for `millis`. */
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
