import { checkOptions } from '../../../src/base/arguments.js';
import { KeyshedError } from '../../../src/base/errors.js';
import type { RegistrySettings } from '../../../src/contracts/context.js';

/** Where a schema registry is, and the HTTP headers that log in to it. */
export interface Address {
  /** The base URL without any login, so it is safe to show in messages. */
  readonly url: string;
  readonly headers: Readonly<Record<string, string>>;
}

/** Checks a registry's settings and converts them. Its errors never quote a setting, since any may hold a secret. */
export function addressOf(given: string | RegistrySettings): Address {
  const settings = typeof given === 'string' ? { url: given } : given;
  checkOptions(settings, 'The registry of avro', ['url', 'username', 'password', 'token']);
  const url = URL.canParse(settings.url) ? new URL(settings.url) : undefined;
  if (!url || !/^https?:$/.test(url.protocol) || url.search || url.hash) {
    throw refusal('needs an address that starts with http:// or https://, and has no query');
  }
  const inUrl = url.username ? [url.username, url.password].map(unescaped) : [];
  const { username = inUrl[0], password = inUrl[1], token } = settings;
  const shown = url.origin + url.pathname.replace(/\/+$/, '');
  if (token !== undefined) {
    if (username !== undefined || password !== undefined) throw refusal('takes a token or a user, not both');
    if (typeof token !== 'string' || !/^[!-~]+$/.test(token)) throw refusal('needs a token of ASCII with no spaces');
    return { url: shown, headers: { authorization: `Bearer ${token}` } };
  }
  if (username === undefined && password === undefined) return { url: shown, headers: {} };
  if (typeof username !== 'string' || typeof password !== 'string') throw refusal('needs a username with a password');
  const login = Buffer.from(`${username}:${password}`).toString('base64');
  return { url: shown, headers: { authorization: `Basic ${login}` } };
}

function unescaped(part: string): string {
  try {
    return decodeURIComponent(part);
  } catch {
    throw refusal('has a login in its address in which a % is not written as %25');
  }
}

function refusal(problem: string): KeyshedError {
  return new KeyshedError('INVALID_ARGUMENT', `The schema registry ${problem}.`);
}
