// A stand-in for a Docker engine on a loopback port. It answers the calls of the Engine API that the tests' set-up
// makes, and keeps lists of containers and networks, but runs no image.
import { once } from 'node:events';
import { createServer, type IncomingMessage } from 'node:http';
import { type AddressInfo, createServer as createTcpServer, type Server } from 'node:net';
import { text } from 'node:stream/consumers';
import { onTestFinished } from 'vitest';
import { LOOPBACK } from './system/ports.js';

/** What happens to a container: the engine refuses to start it, it exits at once, or it answers as Redis does. */
export type Fate = 'refused' | 'exits' | 'serves';

type Bindings = Record<string, { HostIp: string; HostPort: string }[]>;
type Reply = [status: number, body?: unknown];

interface Container {
  bindings: Bindings;
  server?: Server;
}

export class MockEngine {
  /** Those that exist now, by name. */
  readonly containers = new Map<string, Container>();
  readonly networks = new Set<string>();
  /** The image of each container that was ever created. */
  readonly created: string[] = [];
  /** A value for DOCKER_HOST. */
  address = '';

  private constructor(private readonly fate: Fate) {}

  /** The engine stops when the test ends. */
  static async start(fate: Fate): Promise<MockEngine> {
    const engine = new MockEngine(fate);
    const server = createServer(async (request, response) => {
      const [status, body] = engine.answer(request, await text(request));
      response.writeHead(status).end(Buffer.isBuffer(body) ? body : JSON.stringify(body));
    });
    await once(server.listen(0, LOOPBACK), 'listening');
    onTestFinished(() => {
      for (const container of engine.containers.values()) container.server?.close();
      server.close().closeAllConnections();
    });
    engine.address = `tcp://${LOOPBACK}:${(server.address() as AddressInfo).port}`;
    return engine;
  }

  private answer({ method, url }: IncomingMessage, body: string): Reply {
    const { pathname, searchParams } = new URL(url!, this.address);
    const [, kind, name = '', action = method!] = pathname.split('/');
    if (kind === 'info' || kind === 'images') return [200, {}];
    if (kind === 'networks') {
      if (name !== 'create') return [this.networks.delete(name) ? 204 : 404];
      this.networks.add(JSON.parse(body).Name);
      return [201, { Id: JSON.parse(body).Name }];
    }
    if (name !== 'create') return this.onContainer(name, action);
    const { Image, HostConfig } = JSON.parse(body);
    this.created.push(Image);
    this.containers.set(searchParams.get('name')!, { bindings: HostConfig.PortBindings });
    return [201, { Id: searchParams.get('name') }];
  }

  private onContainer(name: string, action: string): Reply {
    const container = this.containers.get(name);
    if (!container) return [404, { message: `No such container: ${name}` }];
    switch (action) {
      case 'start':
        if (this.fate === 'refused') return [500, { message: 'no space left on device' }];
        if (this.fate === 'serves') container.server = slowRedis(container.bindings);
        return [204];
      case 'json': {
        const NetworkSettings = { Ports: container.bindings, Networks: {} };
        return [200, { Config: {}, State: { Running: container.server !== undefined }, NetworkSettings }];
      }
      case 'logs':
        return [200, logFrame(this.fate === 'exits' ? 'out of memory\n' : '')];
      case 'kill':
      case 'DELETE':
        container.server?.close();
        container.server = undefined;
        if (action === 'DELETE') this.containers.delete(name);
        return [204];
      case 'archive':
        return [200];
      case 'wait':
        return [200, {}];
      default:
        return [501, { message: `The mock engine has no call ${action}` }];
    }
  }
}

/** Drops its first connection, as Docker's proxy does before the server listens, and is still loading for the second. */
function slowRedis(bindings: Bindings): Server {
  const { HostIp, HostPort } = Object.values(bindings)[0]![0]!;
  const replies = ['', '-LOADING\r\n'];
  return createTcpServer((socket) => {
    socket.on('error', () => {}).once('data', () => socket.end(replies.shift() ?? '+PONG\r\n'));
  }).listen(Number(HostPort), HostIp);
}

/** The engine puts eight bytes before each piece of a log: the stream's number, and at the end the piece's length. */
function logFrame(line: string): Buffer {
  return Buffer.concat([Buffer.of(1, 0, 0, 0, 0, 0, 0, line.length), Buffer.from(line)]);
}
