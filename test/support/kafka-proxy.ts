// A loopback proxy in front of each broker, through which a test loses, delays or alters single requests and replies.
import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Server, type Socket } from 'node:net';

const HOST = '127.0.0.1';
const API_NAMES = {
  0: 'Produce',
  1: 'Fetch',
  2: 'ListOffsets',
  3: 'Metadata',
  10: 'FindCoordinator',
  11: 'JoinGroup',
  12: 'Heartbeat',
  13: 'LeaveGroup',
  14: 'SyncGroup',
  18: 'ApiVersions',
  19: 'CreateTopics',
  21: 'DeleteRecords',
  22: 'InitProducerId',
  24: 'AddPartitionsToTxn',
  26: 'EndTxn',
  32: 'DescribeConfigs',
} as const;

export type Api = (typeof API_NAMES)[keyof typeof API_NAMES] | 'other';

export interface Exchange {
  readonly api: Api;
  /** From 1, in the order of the addresses. */
  readonly broker: number;
  /** What follows the client id. A rule may change it before forwarding. */
  readonly request: Buffer;
  /** Gives what follows the reply's correlation id. It works even after the client has gone. */
  forward(): Promise<Buffer>;
}

/** Gives the reply for the client, or 'cut' to close its connection. As on a broker, later requests on it wait. */
export type Rule = (exchange: Exchange) => Promise<Buffer | 'cut'> | Buffer | 'cut';

export class KafkaProxy {
  /** The addresses for clients. Replies that name a broker are rewritten, so a client never goes round the proxy. */
  readonly brokers: string[] = [];
  /** Applies to every request that no `next` rule takes. */
  rule: Rule = ({ forward }) => forward();
  /** Every request so far. */
  readonly seen: Api[] = [];

  private readonly oneOff: { api: Api; broker: number | undefined; rule: Rule }[] = [];
  private readonly ports = new Map<number, number>();
  private readonly servers: Server[] = [];
  private readonly sockets = new Set<Socket>();

  static async start(targets: readonly string[]): Promise<KafkaProxy> {
    const proxy = new KafkaProxy();
    for (const [index, target] of targets.entries()) {
      const [host, port] = target.split(':');
      if (host !== HOST) throw new Error(`Faults are only ever aimed at ${HOST}, not at ${target}.`);
      const server = createServer((client) => void proxy.serve(client, index + 1, Number(port)));
      await once(server.listen(0, HOST), 'listening');
      const own = (server.address() as AddressInfo).port;
      proxy.servers.push(server);
      proxy.ports.set(Number(port), own);
      proxy.brokers.push(`${HOST}:${own}`);
    }
    return proxy;
  }

  /** Applies `rule` to the next such request only. Resolves when that request arrives. */
  next(api: Api, rule: Rule, broker?: number): Promise<void> {
    return new Promise((arrived) => this.oneOff.push({ api, broker, rule: (exchange) => (arrived(), rule(exchange)) }));
  }

  count(api: Api): number {
    return this.seen.filter((one) => one === api).length;
  }

  cutAll(): void {
    for (const socket of this.sockets) socket.destroy();
  }

  async close(): Promise<void> {
    const closed = this.servers.splice(0).map((server) => once(server.close(), 'close'));
    this.cutAll();
    await Promise.all(closed);
  }

  private async serve(client: Socket, broker: number, port: number): Promise<void> {
    const upstream = this.track(connect(port, HOST));
    const replies = frames(upstream);
    try {
      for await (const frame of frames(this.track(client))) {
        const api = API_NAMES[frame.readInt16BE(0) as keyof typeof API_NAMES] ?? 'other';
        this.seen.push(api);
        const index = this.oneOff.findIndex((one) => one.api === api && (one.broker ?? broker) === broker);
        const rule = index < 0 ? this.rule : this.oneOff.splice(index, 1)[0]!.rule;
        const forward = async (): Promise<Buffer> => {
          // A rule that forwards late does so on a connection of its own.
          const socket = upstream.destroyed ? this.track(connect(port, HOST)) : upstream;
          socket.write(framed(frame));
          const { value } = await (socket === upstream ? replies : frames(socket)).next();
          if (value === undefined) throw new Error('The broker closed the connection.');
          return this.redirect(api, value.subarray(4));
        };
        const reply = await rule({ api, broker, request: frame.subarray(10 + frame.readInt16BE(8)), forward });
        if (reply === 'cut') break;
        client.write(framed(frame.subarray(4, 8), reply));
      }
    } catch {
      // One side went away, and the other now learns of it as it would without a proxy.
    }
    client.destroy();
    upstream.destroy();
  }

  /** Knows Metadata 6 and 7 and FindCoordinator 2, the versions of our client and kafkajs. */
  private redirect(api: Api, reply: Buffer): Buffer {
    const afterString = (at: number): number => at + 2 + Math.max(0, reply.readInt16BE(at));
    const redirectNode = (at: number): number => {
      const portAt = afterString(at + 4);
      return reply.writeInt32BE(this.ports.get(reply.readInt32BE(portAt)) ?? -1, portAt);
    };
    if (api === 'FindCoordinator') redirectNode(afterString(6));
    if (api === 'Metadata') {
      for (let left = reply.readInt32BE(4), at = 8; left > 0; left--) at = afterString(redirectNode(at));
    }
    return reply;
  }

  private track(socket: Socket): Socket {
    this.sockets.add(socket);
    return socket
      .setNoDelay(true)
      .on('error', () => undefined)
      .on('close', () => this.sockets.delete(socket));
  }
}

/** The broker acts on the request, but the client never hears so. */
export const loseReply: Rule = ({ forward }) => forward().then(() => 'cut' as const);

function framed(...pieces: Buffer[]): Buffer {
  const frame = Buffer.concat([Buffer.alloc(4), ...pieces]);
  frame.writeInt32BE(frame.length - 4);
  return frame;
}

async function* frames(socket: Socket): AsyncGenerator<Buffer, undefined> {
  let chunks: Buffer[] = [];
  let held = 0;
  let needed = 4;
  for await (const chunk of socket as AsyncIterable<Buffer>) {
    chunks.push(chunk);
    held += chunk.length;
    while (held >= needed) {
      const bytes = Buffer.concat(chunks);
      needed = 4 + bytes.readInt32BE(0);
      chunks = [bytes];
      if (held < needed) break;
      yield bytes.subarray(4, needed);
      chunks = [bytes.subarray(needed)];
      held -= needed;
      needed = 4;
    }
  }
}
