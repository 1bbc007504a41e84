import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { onTestFinished } from 'vitest';
import { connectKafka, type KafkaOptions } from '../../../../connectors/kafka/client/kafka-log.js';
import { createLogger } from '../../../../src/base/logger.js';
import type { Log } from '../../../../src/contracts/log.js';

export const connect = (addresses: string[], timing?: KafkaOptions['timing']): Promise<Log> =>
  connectKafka({ brokers: addresses, logger: createLogger('silent'), timing });

/** With no `serve` the server is closed at once, which leaves an address that refuses. */
export async function listen(serve?: (socket: Socket) => void): Promise<string> {
  const server = createServer((socket) => serve?.(socket.on('error', () => undefined).resume()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  if (serve === undefined) await once(server.close(), 'close');
  else onTestFinished(() => void server.close());
  return `127.0.0.1:${port}`;
}
