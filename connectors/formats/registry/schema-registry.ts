import { show } from '../../../src/base/show.js';
import { type Attempt, type Requests, statusOf } from './requests.js';

/** A named type that a schema uses, and where the registry has its definition. */
export interface SchemaReference {
  /** The type's full name, as the schema refers to it, such as `shop.Address`. */
  readonly name: string;
  /** The subject under which the type's schema is registered. */
  readonly subject: string;
  /** The version of that subject, counted from 1. */
  readonly version: number;
}

interface RegisteredSchema {
  readonly schema: string;
  /** Left out for Avro. */
  readonly schemaType?: string;
  readonly references?: readonly SchemaReference[] | null;
}

const SCHEMA_NOT_FOUND = 40403;

/** The four calls of Confluent's schema registry API that a format needs. Each waits while the registry is down. */
export class SchemaRegistry {
  /** All users of one format and registry share `answers`, so that they do not each send the same request. */
  constructor(
    private readonly requests: Requests,
    private readonly answers: Map<string, Promise<unknown>>,
  ) {}

  get url(): string {
    return this.requests.address.url;
  }

  /** Fetches the schema with this id. The result is undefined only if the registry confirms that there is none. */
  schemaOf(id: number): Promise<RegisteredSchema | undefined> {
    return this.askShared(`give schema ${id}`, async (attempt) => {
      try {
        return await answerOf<RegisteredSchema>(attempt.api.Schema.find({ id, ...attempt.options }), 'schema');
      } catch (error) {
        if (statusOf(error) !== 404) throw error;
        if (await this.confirmsUnknown(id, attempt)) return undefined;
        throw new Error("a 404 that does not say that the schema is unknown; check the address's path", {
          cause: error,
        });
      }
    });
  }

  /**
   * Fetches the texts of all schemas that are referenced, directly or not. Each comes after those that it depends on.
   */
  async referenced(references: RegisteredSchema['references'], seen = new Set<string>()): Promise<string[]> {
    const texts: string[] = [];
    for (const { name, subject, version } of references ?? []) {
      // A type may be defined only once, even if several schemas refer to it.
      if (seen.has(name)) continue;
      seen.add(name);
      const found = await this.askShared(`give version ${version} of subject ${show(subject)}`, ({ api, options }) =>
        answerOf<RegisteredSchema>(api.Subject.version({ subject, version, deleted: true, ...options }), 'schema'),
      );
      texts.push(...(await this.referenced(found.references, seen)), found.schema);
    }
    return texts;
  }

  /**
   * Returns the id of a schema under a subject, and registers the schema first if `register` is set. Retries are safe,
   * because registering a schema that the subject already has changes nothing.
   */
  async idOf(subject: string, body: RegisteredSchema, register: boolean): Promise<number> {
    const { id } = await this.askShared(
      `${register ? 'register' : 'look up'} the schema under subject ${show(subject)}`,
      ({ api, options }) =>
        answerOf<{ id: number }>(
          api.Subject[register ? 'register' : 'registered']({ subject, body, ...options }),
          'id',
        ),
      register
        ? "The schema must be valid, and fit the subject's compatibility rule."
        : 'With register: false, this very schema must have been registered there.',
    );
    return id;
  }

  /**
   * Sends a request unless `answers` has its result or another task is already waiting for it. "Not found" is not
   * cached, because unlike the other answers it can change.
   */
  private async askShared<R>(what: string, ask: (attempt: Attempt) => Promise<R>, remedy?: string): Promise<R> {
    const { answers, requests } = this;
    for (let shared = answers.get(what); shared; shared = answers.get(what)) {
      // The shared request also fails if the task that sent it stops. This task then sends the request itself.
      const [outcome] = await requests.whileRunning(Promise.allSettled([shared]));
      if (outcome.status === 'fulfilled') return outcome.value as R;
    }
    const own = requests.retry(what, ask, remedy);
    answers.set(what, own);
    let answer: R | undefined;
    try {
      return (answer = await own);
    } finally {
      if (answer === undefined) answers.delete(what);
    }
  }

  /**
   * Whether a 404 really means that the schema is unknown: a proxy or a wrong path also answers 404. The client drops
   * the registry's error code, so the request is repeated with `fetch` to read that code.
   */
  private async confirmsUnknown(id: number, { options }: Attempt): Promise<boolean> {
    const response = await fetch(`${this.url}/schemas/ids/${id}`, { ...options, redirect: 'manual' });
    const body = (await response.json().catch(() => null)) as { error_code?: unknown } | null;
    return response.status === 404 && body?.error_code === SCHEMA_NOT_FOUND;
  }
}

/**
 * Returns the body of an answer that has `field`. The client would accept any status below 400, even a login redirect.
 */
async function answerOf<Answer>(call: unknown, field: 'schema' | 'id'): Promise<Answer> {
  const response = await (call as Promise<{ status(): number; data(): Record<string, unknown> | null }>);
  const answer = response.data();
  if (typeof answer?.[field] === (field === 'id' ? 'number' : 'string')) return answer as Answer;
  throw new Error(`status ${response.status()} with no ${field} in the answer; check the address`);
}
