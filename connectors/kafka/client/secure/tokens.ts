// Gets bearer tokens for OAUTHBEARER, from a file or a token server. No error here quotes a token, a secret, or a reply
// that may hold one.
import { readFile } from 'node:fs/promises';
import { deadlineSignal } from '../../../../src/base/deadline.js';
import { type ErrorCode, KeyshedError } from '../../../../src/base/errors.js';
import type { KafkaSasl } from '../security.js';
import { AmbiguousFault } from './ambiguous-fault.js';

export type OAuth = Extract<KafkaSasl, { mechanism: 'oauthbearer' }>;
type Grant = Extract<OAuth, { tokenUrl: string }>;

interface Token {
  readonly value: string;
  /**
   * Whether the token was fetched for an earlier login. If such a token is refused, a new one may still be accepted.
   */
  readonly reused: boolean;
}

interface Issued {
  readonly value: string;
  readonly renewAt: number;
}

/**
 * Shorter than the timeout of a new connection, so that a timeout's error names the token server and not the broker.
 */
const FETCH_MS = 4000;
const UNSTATED_LIFETIME_SECONDS = 60;
/** A space or a control character would end the token's field in the login message. */
const TOKEN = /^[!-~]+$/;

const issued = new WeakMap<OAuth, Issued>();
const fetching = new WeakMap<OAuth, Promise<Issued>>();

export async function tokenFor(sasl: OAuth): Promise<Token> {
  if ('tokenFile' in sasl) return { value: await readToken(sasl.tokenFile), reused: false };
  const held = issued.get(sasl);
  if (held !== undefined && Date.now() < held.renewAt) return { value: held.value, reused: true };
  // Connections tend to open at the same time, so they share one request for a token.
  const request = fetching.get(sasl) ?? fetchToken(sasl).finally(() => fetching.delete(sasl));
  fetching.set(sasl, request);
  const fresh = await request;
  issued.set(sasl, fresh);
  return { value: fresh.value, reused: false };
}

export function forgetToken(sasl: OAuth): void {
  issued.delete(sasl);
}

/** Failures are ambiguous, because the program that renews the file may leave it missing or empty for a moment. */
async function readToken(path: string): Promise<string> {
  const fault = (problem: string): Error =>
    ambiguousFault('FILE_UNREADABLE', `the token file ${path} ${problem}`, 'Check KEYSHED_KAFKA_OAUTH_TOKEN_FILE.');
  const text = await readFile(path, 'utf8').catch((error: NodeJS.ErrnoException) => {
    throw fault(`cannot be read (${error.code})`);
  });
  if (!TOKEN.test(text.trim())) throw fault('does not hold one token and nothing else');
  return text.trim();
}

async function fetchToken(grant: Grant): Promise<Issued> {
  const url = URL.canParse(grant.tokenUrl) ? new URL(grant.tokenUrl) : undefined;
  if (url === undefined || !/^https?:$/.test(url.protocol) || url.username !== '' || url.password !== '') {
    throw new KeyshedError('INVALID_ARGUMENT', 'The token URL must start with https:// or http://, and hold no user.');
  }
  const server = `the token server at ${url.origin}${url.pathname}`;
  const remedy = 'Check KEYSHED_KAFKA_OAUTH_TOKEN_URL, and that the server is running.';
  const askedAt = Date.now();
  const { status, reply } = await post(url, grant).catch((error: Error) => {
    const reason = error.name === 'TimeoutError' ? 'no answer' : (error.cause as { code?: string } | undefined)?.code;
    throw ambiguousFault('KAFKA_UNAVAILABLE', `${server} cannot be reached (${reason ?? error.name})`, remedy);
  });
  const { access_token: value, expires_in: lifetime, error } = reply;
  if (status === 200 && typeof value === 'string' && TOKEN.test(value)) {
    // Renew the token after half of its lifetime, so that no login starts with a token that is about to expire.
    return { value, renewAt: askedAt + ((Number(lifetime) || UNSTATED_LIFETIME_SECONDS) * 1000) / 2 };
  }
  if (status !== 400 && status !== 401) {
    throw ambiguousFault('KAFKA_UNAVAILABLE', `${server} answered with status ${status} and no token`, remedy);
  }
  const named = typeof error === 'string' && /^(invalid|unauthorized|unsupported)_[a-z_]{1,20}$/.test(error);
  throw new KeyshedError(
    'KAFKA_REFUSED',
    `Cannot log in to Kafka: ${server} refused the client "${grant.clientId}" (${named ? error : `status ${status}`}). ` +
      'Check its id, its secret and the scope.',
  );
}

async function post(url: URL, grant: Grant): Promise<{ status: number; reply: Record<string, unknown> }> {
  const { clientId, clientSecret, scope } = grant;
  const credentials = Buffer.from([clientId, clientSecret].map(encodeURIComponent).join(':'));
  const response = await fetch(url, {
    method: 'POST',
    headers: { authorization: `Basic ${credentials.toString('base64')}`, accept: 'application/json' },
    body: new URLSearchParams({ grant_type: 'client_credentials', ...(scope !== undefined && { scope }) }),
    // Do not follow redirects, so that the secret goes only to the configured server.
    redirect: 'manual',
    signal: deadlineSignal(FETCH_MS),
  });
  const reply: unknown = await response.json().catch(() => undefined);
  return { status: response.status, reply: Object(reply) as Record<string, unknown> };
}

function ambiguousFault(code: ErrorCode, reason: string, remedy: string): AmbiguousFault {
  return new AmbiguousFault(reason, new KeyshedError(code, `Cannot log in to Kafka: ${reason}. ${remedy}`));
}
