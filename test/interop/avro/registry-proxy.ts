import { once } from 'node:events';
import { createServer, request, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { onTestFinished } from 'vitest';

export type Fault = (response: ServerResponse) => void;

export interface RegistryProxy {
  readonly url: string;
  /** Such as `GET /schemas/ids/1`. */
  readonly requests: string[];
  /** While set, it answers in the registry's place. */
  fault?: Fault;
  /** If set, any other Authorization header gets a 401 that quotes it. */
  login?: string;
}

export function answer(status: number, body: string | object): Fault {
  return (response) => response.writeHead(status).end(typeof body === 'string' ? body : JSON.stringify(body));
}

/** Stands before a test's own registry until the test ends. */
export async function registryProxy(registryUrl: string): Promise<RegistryProxy> {
  const server = createServer((incoming, response) => {
    const { method, url, headers } = incoming;
    proxy.requests.push(`${method} ${url}`);
    if (proxy.fault) return proxy.fault(response);
    if (proxy.login !== undefined && headers.authorization !== proxy.login) {
      return answer(401, { error_code: 401, message: `Not known: ${headers.authorization}` })(response);
    }
    const onward = request(registryUrl + url, { method, headers }, (reply) =>
      reply.pipe(response.writeHead(reply.statusCode!, reply.headers)),
    );
    incoming.pipe(onward.on('error', () => response.destroy()));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close().closeAllConnections());
  const proxy: RegistryProxy = { url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`, requests: [] };
  return proxy;
}
