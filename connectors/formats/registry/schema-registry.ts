import { show } from '../../../src/base/show.js';
import { type Attempt, type Requests, statusOf } from './requests.js';

/** A named type that a schema uses, and where in the registry it is defined. */
export interface SchemaReference {
  readonly name: string;
  readonly subject: string;
  readonly version: number;
}

interface RegisteredSchema {
  readonly schema: string;
  /** Left out for Avro. */
  readonly schemaType?: string;
  readonly references?: readonly SchemaReference[] | null;
}

const SCHEMA_NOT_FOUND = 40403;

/** The four calls of Confluent's API that a format needs. Each waits out an outage. */
export class SchemaRegistry {
  /** `answers` is shared by all that ask this registry for one format, so that they need one request between them. */
  constructor(
    private readonly requests: Requests,
    private readonly answers: Map<string, Promise<unknown>>,
  ) {}

  get url(): string {
    return this.requests.address.url;
  }

  /** Undefined only if the registry says that it has no such schema. */
  schemaOf(id: number): Promise<RegisteredSchema | undefined> {
    return this.once(`give schema ${id}`, async (attempt) => {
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

  /** The texts of the schemas that are referred to, directly or not, each after those that it needs. */
  async referenced(references: RegisteredSchema['references'], seen = new Set<string>()): Promise<string[]> {
    const texts: string[] = [];
    for (const { name, subject, version } of references ?? []) {
      // A name is defined once, however many paths lead to it.
      if (seen.has(name)) continue;
      seen.add(name);
      const found = await this.once(`give version ${version} of subject ${show(subject)}`, ({ api, options }) =>
        answerOf<RegisteredSchema>(api.Subject.version({ subject, version, deleted: true, ...options }), 'schema'),
      );
      texts.push(...(await this.referenced(found.references, seen)), found.schema);
    }
    return texts;
  }

  /** Registering a schema that the subject already has changes nothing, so it may be repeated. */
  async idOf(subject: string, body: RegisteredSchema, register: boolean): Promise<number> {
    const { id } = await this.once(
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

  /** Only an answer that found something is kept, as only that never changes. */
  private async once<R>(what: string, ask: (attempt: Attempt) => Promise<R>, remedy?: string): Promise<R> {
    const { answers, requests } = this;
    for (let shared = answers.get(what); shared; shared = answers.get(what)) {
      // It also fails if the task that asked has stopped. This one then asks for itself.
      const [outcome] = await requests.whileRunning(Promise.allSettled([shared]));
      if (outcome.status === 'fulfilled') return outcome.value as R;
    }
    const own = requests.persist(what, ask, remedy);
    answers.set(what, own);
    let answer: R | undefined;
    try {
      return (answer = await own);
    } finally {
      if (answer === undefined) answers.delete(what);
    }
  }

  /** The client drops the error code, and a proxy or a wrong path also answers 404. So it is asked again, directly. */
  private async confirmsUnknown(id: number, { options }: Attempt): Promise<boolean> {
    const response = await fetch(`${this.url}/schemas/ids/${id}`, { ...options, redirect: 'manual' });
    const body = (await response.json().catch(() => null)) as { error_code?: unknown } | null;
    return response.status === 404 && body?.error_code === SCHEMA_NOT_FOUND;
  }
}

/** The client takes any status below 400 for success, a redirect to a login page included. */
async function answerOf<Answer>(call: unknown, field: 'schema' | 'id'): Promise<Answer> {
  const response = await (call as Promise<{ status(): number; data(): Record<string, unknown> | null }>);
  const answer = response.data();
  if (typeof answer?.[field] === (field === 'id' ? 'number' : 'string')) return answer as Answer;
  throw new Error(`status ${response.status()} with no ${field} in the answer; check the address`);
}
