// Sends requests to a schema registry, with timeouts and retries.
//
// It uses only the HTTP layer of @kafkajs/confluent-schema-registry. That package's SchemaRegistry class does not fit:
// it needs an await for each record, compiles schemas with avsc's defaults, and changes a subject's compatibility
// setting when it registers a schema.
import { createRequire } from 'node:module';
import { setTimeout as sleep } from 'node:timers/promises';
import type {
  SchemaRegistryAPIClient,
  SchemaRegistryAPIClientArgs,
} from '@kafkajs/confluent-schema-registry/dist/api/index.js';
import { deadline } from '../../../src/base/deadline.js';
import { KeyshedError, messageOf } from '../../../src/base/errors.js';
import type { JobContext } from '../../../src/contracts/context.js';
import type { Address } from './address.js';

const CLIENT_ID = 'keyshed';
const TIMEOUT_MS = 10_000;
const FIRST_PAUSE_MS = 100;
const LONGEST_PAUSE_MS = 5000;
const WARN_EVERY_MS = 30_000;
const LOGIN_REMEDY =
  "Check KEYSHED_SCHEMA_REGISTRY_USERNAME and _PASSWORD, or _TOKEN, or the format's registry option, and that login's rights.";

/** The client and request options for one attempt. Each call of `api` must be given `options`. */
export interface Attempt {
  readonly api: SchemaRegistryAPIClient;
  readonly options: { readonly headers: Address['headers']; readonly signal: AbortSignal };
}

/** The HTTP status of a failed request, or undefined for a lost connection, which the client reports as a bare 400. */
export function statusOf(error: unknown): number | undefined {
  const { status } = error as { status?: number };
  return status === 400 && hasNoMessage(error) ? undefined : status;
}

/** True if the answer was not JSON with a message. A registry's errors always are, but a proxy's error page is not. */
function hasNoMessage(error: unknown): boolean {
  return messageOf(error).startsWith(`${CLIENT_ID} - Error, status `);
}

/** Sends the requests of one job or task to one registry, and retries them for as long as the registry is down. */
export class Requests {
  private readonly api: SchemaRegistryAPIClient;

  constructor(
    readonly address: Address,
    private readonly job: JobContext,
  ) {
    const load = createRequire(import.meta.url);
    const client = load('@kafkajs/confluent-schema-registry/dist/api/index.js') as {
      default(args: SchemaRegistryAPIClientArgs): SchemaRegistryAPIClient;
    };
    // Do not pass the option `retry`: the client writes it into defaults that all its instances share.
    this.api = client.default({ host: address.url, clientId: CLIENT_ID });
  }

  /**
   * Repeats `ask` until it succeeds, the registry refuses it, or the job ends. `what` completes the phrase "refuses to"
   * in messages, such as `give schema 7`. `remedy` is the advice that is added to a refusal.
   */
  async retry<R>(what: string, ask: (attempt: Attempt) => Promise<R>, remedy = ''): Promise<R> {
    const { logger, signal } = this.job;
    const registry = `The schema registry at ${this.address.url}`;
    let warnedAt: number | undefined;
    for (let pause = FIRST_PAUSE_MS; ; pause = Math.min(2 * pause, LONGEST_PAUSE_MS)) {
      signal.throwIfAborted();
      try {
        const answer = await this.withDeadline(ask);
        if (warnedAt !== undefined) logger.info(`${registry} answers again.`);
        return answer;
      } catch (error) {
        signal.throwIfAborted();
        const [status, reason] = [statusOf(error), this.describe(error)];
        if (status === 401 || status === 403) {
          throw new KeyshedError('REGISTRY_REFUSED', `${registry} refuses to ${what} (${reason}). ${LOGIN_REMEDY}`);
        }
        if (status !== undefined && status < 500 && status !== 408 && status !== 429 && !hasNoMessage(error)) {
          throw new KeyshedError('REGISTRY_REFUSED', `${registry} refuses to ${what} (${reason}). ${remedy}`.trim());
        }
        if (warnedAt === undefined || performance.now() - warnedAt >= WARN_EVERY_MS) {
          warnedAt = performance.now();
          logger.warn(`${registry} fails to ${what} (${reason}). Job ${this.job.jobName} waits and tries again.`);
        }
      }
      await sleep(pause, undefined, { signal }).catch(() => {});
    }
  }

  /** Waits for `work`, but rejects as soon as the job or the task stops. */
  whileRunning<R>(work: Promise<R>): Promise<R> {
    return unlessAborted(work, this.job.signal);
  }

  /** Adds a timeout. The client has none, and its promise never settles if a connection is lost during an answer. */
  private async withDeadline<R>(ask: (attempt: Attempt) => Promise<R>): Promise<R> {
    const attempt = new AbortController();
    const cancel = deadline(TIMEOUT_MS, () => attempt.abort(new Error(`no answer within ${TIMEOUT_MS / 1000} s`)));
    try {
      const options = { headers: this.address.headers, signal: attempt.signal };
      return await this.whileRunning(unlessAborted(ask({ api: this.api, options }), attempt.signal));
    } finally {
      cancel();
      attempt.abort();
    }
  }

  /** Describes an error in one short line. It masks the login, because a server may echo the request's headers. */
  private describe(error: unknown): string {
    const status = statusOf(error);
    const secret = this.address.headers.authorization?.split(' ')[1];
    const message = messageOf(error).replace(new RegExp(`^${CLIENT_ID} - (Error, status \\d+(: )?)?`), '');
    const text = (secret ? message.replaceAll(secret, '***') : message)
      .replace(/[\s\p{Cc}\p{Cf}]+/gu, ' ')
      .slice(0, 400);
    return [status && `status ${status}`, text.trim()].filter(Boolean).join(': ') || 'no connection';
  }
}

function unlessAborted<R>(work: Promise<R>, signal: AbortSignal): Promise<R> {
  return new Promise((resolve, reject) => {
    const stop = (): void => reject(signal.reason as Error);
    if (signal.aborted) stop();
    signal.addEventListener('abort', stop);
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', stop));
  });
}
