import { once } from 'node:events';
import { type AddressInfo, connect, createServer } from 'node:net';
import { redisUrl } from '../../services/addresses.js';

export interface RedisGate {
  url: string;
  open(): void;
  close(): void;
}

/** A way to the shared Redis that holds a job's first checkpoint back until it is opened, so the job cannot end. */
export async function redisGate(): Promise<RedisGate> {
  const url = new URL(redisUrl);
  const target = { host: url.hostname, port: Number(url.port) };
  let open!: () => void;
  const opened = new Promise<void>((resolve) => (open = resolve));
  const server = createServer((client) => {
    const redis = connect(target);
    let sent = Promise.resolve();
    client.on('data', (request) => {
      if (/hset.*checkpoint-/is.test(request.toString('latin1'))) sent = sent.then(() => opened);
      sent = sent.then(() => void redis.write(request));
    });
    redis.pipe(client);
    client.on('error', () => redis.destroy()).on('close', () => redis.destroy());
    redis.on('error', () => client.destroy());
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  url.host = `127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { url: url.href, open, close: () => void server.close() };
}
