import { createHash, timingSafeEqual } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { isIPv4 } from 'node:net';
import { Refused } from './watched.js';

export function isLoopback(address: string): boolean {
  const plain = address.replace(/^::ffff:/, '');
  return plain === '::1' || (isIPv4(plain) && plain.startsWith('127.'));
}

/** The facts about the server that decide who may read from it. */
export interface Gate {
  /** Whether the server listens on a loopback address. */
  readonly loopback: boolean;
  readonly token: string | undefined;
}

/**
 * Throws unless the request may be answered. `open` is true for the health and metrics routes, which need no token
 * because they show no keys and no values.
 */
export function checkAccess({ loopback, token }: Gate, headers: IncomingHttpHeaders, open: boolean): void {
  if (token !== undefined && matches(tokenIn(headers.authorization), token)) return;
  if (token !== undefined && !open) {
    throw new Refused(
      401,
      'TOKEN_NEEDED',
      'Give KEYSHED_HTTP_TOKEN as a bearer token, or as the password of any user.',
    );
  }
  // Guards against DNS rebinding: a web site can point its own host name at 127.0.0.1, and then make its visitors'
  // browsers read from this server. Such a request has the site's name in its Host header.
  if (loopback && !namesLoopback(headers.host)) {
    throw new Refused(
      403,
      'FORBIDDEN',
      'This server answers only as localhost or a loopback address, or with a token.',
    );
  }
  if (!loopback && !open) {
    throw new Refused(403, 'FORBIDDEN', 'Off loopback, state and the page need a token. Set KEYSHED_HTTP_TOKEN.');
  }
}

/** Whether a Host header names this machine. A missing header passes, because browsers always send one. */
function namesLoopback(host = 'localhost'): boolean {
  const [, name, ipv6] = /^(?:([^:]+)|\[(.+)\])(?::\d+)?$/.exec(host.toLowerCase()) ?? [];
  return name === 'localhost' || isLoopback(name ?? ipv6 ?? '');
}

/** The bearer token, or the password of Basic authentication, in an Authorization header. */
function tokenIn(authorization = ''): string {
  const [, scheme = '', credentials = ''] = /^(bearer|basic) +(\S+)$/i.exec(authorization) ?? [];
  if (scheme.toLowerCase() !== 'basic') return credentials;
  const pair = Buffer.from(credentials, 'base64').toString();
  return pair.slice(pair.indexOf(':') + 1);
}

/** Compares hashes, which always have the same length, so that the time taken reveals nothing about the token. */
function matches(given: string, token: string): boolean {
  const hash = (text: string): Buffer => createHash('sha256').update(text).digest();
  return timingSafeEqual(hash(given), hash(token));
}
