// The broker's own validator takes unsigned tokens, so a token server for it is a few lines.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';

export const CLIENT = { clientId: 'keyshed job', clientSecret: 'oauth:s3cret+/%' };

export function unsignedToken(user: string, seconds: number): string {
  const now = Date.now() / 1000;
  const parts = [{ alg: 'none' }, { sub: user, iat: now - 3600, exp: now + seconds }];
  return `${parts.map((part) => Buffer.from(JSON.stringify(part)).toString('base64url')).join('.')}.`;
}

export interface TokenServer {
  readonly url: string;
  /** The form of each request that got a token. */
  readonly granted: Record<string, string>[];
  /** While set, every answer has this status and no token. */
  outage: number | undefined;
  /** How many requests met the outage. */
  turnedAway: number;
}

/** The client credentials grant of RFC 6749, section 4.4. It ends with the test. */
export async function tokenServer(user: string, seconds: number): Promise<TokenServer> {
  const server = createServer((request, response) => {
    const basic = Buffer.from(request.headers.authorization?.replace('Basic ', '') ?? '', 'base64').toString();
    const [id, secret] = basic.split(':').map(decodeURIComponent);
    const answer = (status: number, body: object): void => void response.writeHead(status).end(JSON.stringify(body));
    void text(request).then((form) => {
      if (state.outage !== undefined) return answer(state.outage, { turnedAway: ++state.turnedAway });
      if (id !== CLIENT.clientId || secret !== CLIENT.clientSecret) {
        return answer(401, { error: 'invalid_client', error_description: `${secret} is wrong` });
      }
      state.granted.push(Object.fromEntries(new URLSearchParams(form)));
      answer(200, { access_token: unsignedToken(user, seconds), token_type: 'Bearer', expires_in: seconds });
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/token`;
  const state: TokenServer = { url, granted: [], outage: undefined, turnedAway: 0 };
  return state;
}
