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
  /** The subject under which the registry found the schema, with its context. Not every answer has it. */
  readonly subject?: string | null;
  /** Left out for Avro. */
  readonly schemaType?: string;
  readonly references?: readonly SchemaReference[] | null;
}

const SUBJECT_NOT_FOUND = 40401;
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

  /**
   * Fetches the schema with this id. The result is undefined only if the registry confirms that there is none.
   *
   * Each context of a registry numbers its schemas on its own, and the registry finds the context from `subject`. Some
   * registries then search only that subject, although a topic may hold schemas of other subjects. So an id that the
   * subject lacks is asked for again, in the whole context that the subject names, or else in the default context.
   */
  async schemaOf(id: number, subject: string | undefined): Promise<RegisteredSchema | undefined> {
    const found = await this.findSchema(id, subject);
    const context = contextOf(subject);
    return found ?? (context === subject ? undefined : this.findSchema(id, context));
  }

  /**
   * Fetches the texts of all schemas that are referenced, directly or not. Each comes after those that it depends on.
   * `parent` is the subject of the schema that has the references. A reference that names no context is in the
   * parent's.
   */
  async referenced(
    references: RegisteredSchema['references'],
    parent: string | undefined,
    seen = new Set<string>(),
  ): Promise<string[]> {
    const texts: string[] = [];
    for (const { name, subject: given, version } of references ?? []) {
      // A type may be defined only once, even if several schemas refer to it.
      if (seen.has(name)) continue;
      seen.add(name);
      const subject = contextOf(given) === undefined ? (contextOf(parent) ?? '') + given : given;
      const found = await this.askShared(`give version ${version} of subject ${show(subject)}`, ({ api, options }) =>
        answerOf<RegisteredSchema>(api.Subject.version({ subject, version, deleted: true, ...options }), 'schema'),
      );
      texts.push(...(await this.referenced(found.references, found.subject ?? subject, seen)), found.schema);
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

  private findSchema(id: number, subject: string | undefined): Promise<RegisteredSchema | undefined> {
    const what = `give schema ${id}${subject === undefined ? '' : ` of subject '${subject}'`}`;
    return this.askShared(what, async (attempt) => {
      try {
        return await answerOf<RegisteredSchema>(attempt.api.Schema.find({ id, subject, ...attempt.options }), 'schema');
      } catch (error) {
        if (statusOf(error) !== 404) throw error;
        if (await this.confirmsUnknown(id, subject, attempt)) return undefined;
        throw new Error("a 404 that does not say that the schema is unknown; check the address's path", {
          cause: error,
        });
      }
    });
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
  private async confirmsUnknown(id: number, subject: string | undefined, { options }: Attempt): Promise<boolean> {
    const query = subject === undefined ? '' : `?subject=${encodeURIComponent(subject)}`;
    const response = await fetch(`${this.url}/schemas/ids/${id}${query}`, { ...options, redirect: 'manual' });
    const body = (await response.json().catch(() => null)) as { error_code?: unknown } | null;
    if (response.status !== 404) return false;
    return body?.error_code === SCHEMA_NOT_FOUND || (subject !== undefined && body?.error_code === SUBJECT_NOT_FOUND);
  }
}

/** The prefix that names a subject's context, such as `:.linked:` for `:.linked:orders-value`, if it has one. */
function contextOf(subject: string | undefined): string | undefined {
  return subject?.match(/^:\.[^:]*:/)?.[0];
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
