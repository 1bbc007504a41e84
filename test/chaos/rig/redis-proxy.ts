import { once } from 'node:events';
import { type AddressInfo, connect, createServer, type Socket } from 'node:net';
import { LOOPBACK } from '../../services/system/ports.js';

interface Trap {
  matches(command: string): boolean;
  sprung(reply: string): void;
}

/** A loopback proxy in front of Redis. It pairs each reply with its command, so that it can drop a chosen reply. */
export class RedisProxy {
  private readonly server = createServer((client) => this.serve(client));
  private readonly clients = new Set<Socket>();
  private trap: Trap | undefined;

  static async start(port: number): Promise<RedisProxy> {
    const proxy = new RedisProxy(port);
    await once(proxy.server.listen(0, LOOPBACK), 'listening');
    return proxy;
  }

  private constructor(private readonly target: number) {}

  get url(): string {
    return `redis://${LOOPBACK}:${(this.server.address() as AddressInfo).port}`;
  }

  /**
   * Cuts the connection instead of delivering the next successful reply to a matching command. Resolves with that
   * reply.
   */
  loseReply(command: RegExp): Promise<string> {
    return new Promise((sprung) => (this.trap = { matches: (text) => command.test(text), sprung }));
  }

  /** Cuts all connections, and returns how many there were. */
  cutAll(): number {
    const { size } = this.clients;
    for (const client of this.clients) client.destroy();
    return size;
  }

  close(): void {
    this.server.close();
    this.cutAll();
  }

  private serve(client: Socket): void {
    const upstream = connect(this.target, LOOPBACK);
    const cut = (): void => {
      this.clients.delete(client);
      client.destroy();
      upstream.destroy();
    };
    this.clients.add(client);
    for (const socket of [client, upstream]) socket.setNoDelay(true).on('error', cut).on('close', cut);

    const unanswered: Buffer[] = [];
    onMessages(client, (commands) => {
      for (const command of commands) unanswered.push(command);
      upstream.write(Buffer.concat(commands));
    });
    onMessages(upstream, (replies) => {
      const commands = unanswered.splice(0, replies.length);
      const { trap } = this;
      const lost = trap
        ? commands.findIndex((command, at) => replies[at]![0] !== ERROR && trap.matches(command.toString('latin1')))
        : -1;
      if (lost < 0) return void client.write(Buffer.concat(replies));
      this.trap = undefined;
      cut();
      trap!.sprung(replies[lost]!.toString('latin1'));
    });
  }
}

const [ARRAY, BULK, ERROR] = Buffer.from('*$-');

function onMessages(socket: Socket, take: (messages: Buffer[]) => void): void {
  let held = Buffer.alloc(0);
  socket.on('data', (chunk: Buffer) => {
    held = Buffer.concat([held, chunk]);
    const messages: Buffer[] = [];
    for (let end; (end = endOf(held, 0)) <= held.length; held = held.subarray(end))
      messages.push(held.subarray(0, end));
    if (messages.length > 0) take(messages);
  });
}

/**
 * The position at which the RESP2 value at `start` ends. It is beyond the end of `bytes` if the value is incomplete.
 */
function endOf(bytes: Buffer, start: number): number {
  const lineEnd = start < bytes.length ? bytes.indexOf(10, start) : -1;
  if (lineEnd < 0) return Infinity;
  const size = Number(bytes.toString('latin1', start + 1, lineEnd - 1));
  let end = lineEnd + 1;
  if (bytes[start] === BULK && size >= 0) return end + size + 2;
  if (bytes[start] === ARRAY) for (let item = 0; item < size; item++) end = endOf(bytes, end);
  return end;
}
