import { once } from 'node:events';
import { createServer } from 'node:http';
import { type AddressInfo, isIPv6 } from 'node:net';
import { KeyshedError } from '../../base/errors.js';
import type { Logger } from '../../base/logger.js';
import type { HttpSettings } from '../../entry/settings.js';
import { isLoopback } from './access.js';
import { replyTo } from './routes.js';
import type { Watched } from './watched.js';

const HEADERS = {
  'content-security-policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; base-uri 'none'; " +
    "form-action 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
  'cross-origin-resource-policy': 'same-origin',
  'referrer-policy': 'no-referrer',
  'cache-control': 'no-store',
};

const HEADERS_BY_STATUS: Record<number, object> = {
  401: { 'www-authenticate': 'Basic realm="Keyshed: the password is KEYSHED_HTTP_TOKEN"' },
  405: { allow: 'GET, HEAD' },
};

/** Connections are limited so that clients cannot use up the file descriptors that the job needs. */
const MAX_CONNECTIONS = 512;

export interface Listening {
  readonly url: string;
  close(): Promise<void>;
}

/** Starts the HTTP server for health checks, metrics, the JSON routes and the page. */
export async function listen(
  { port, host, token }: HttpSettings,
  watched: Watched,
  logger: Logger,
): Promise<Listening> {
  const gate = { loopback: false, token };
  const server = createServer({ headersTimeout: 10_000, requestTimeout: 10_000 }, (request, response) => {
    void replyTo(request, watched, gate).then(({ status = 200, type, body }) => {
      const contentHeaders = { 'content-type': type, 'content-length': Buffer.byteLength(body) };
      response.writeHead(status, { ...HEADERS, ...HEADERS_BY_STATUS[status], ...contentHeaders }).end(body);
    });
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.setTimeout(60_000);
  try {
    await once(server.listen(port, host), 'listening');
  } catch (cause) {
    const { code } = cause as NodeJS.ErrnoException;
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      code === 'EADDRINUSE'
        ? `Port ${port} of ${host} is in use. Give each worker on a machine its own KEYSHED_HTTP_PORT, or 0 for any free one.`
        : `HTTP cannot be served on port ${port} of ${host} (${code}). Check KEYSHED_HTTP_HOST and KEYSHED_HTTP_PORT.`,
    );
  }
  server.on('error', (error) => logger.warn(`The HTTP server could not take a connection: ${error.message}`));

  const { address, port: bound } = server.address() as AddressInfo;
  gate.loopback = isLoopback(address);
  const url = `http://${isIPv6(address) ? `[${address}]` : address}:${bound}/`;
  if (gate.loopback || token !== undefined) logger.info(`Serving health, metrics and the page at ${url}`);
  else logger.info(`Serving health and metrics at ${url} (state and the page need KEYSHED_HTTP_TOKEN)`);
  return {
    url,
    async close(): Promise<void> {
      const closed = once(server.close(), 'close');
      server.closeAllConnections();
      await closed;
    },
  };
}
