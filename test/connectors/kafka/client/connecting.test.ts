import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { describe, expect, it, onTestFinished } from 'vitest';
import { checkAddresses, splitAddress } from '../../../../connectors/kafka/client/cluster/address.js';
import { connectKafka, type KafkaOptions } from '../../../../connectors/kafka/client/kafka-log.js';
import { createLogger } from '../../../../src/base/logger.js';
import type { Log } from '../../../../src/contracts/log.js';
import { brokers, unique } from '../../../services/addresses.js';
import { loseReply } from '../../../support/kafka-proxy.js';
import { failure, rig } from './rig.js';

const connect = (addresses: string[], timing?: KafkaOptions['timing']): Promise<Log> =>
  connectKafka({ brokers: addresses, logger: createLogger('silent'), timing });

/** With no `serve` the server is closed at once, which leaves an address that refuses. */
async function listen(serve?: (socket: Socket) => void): Promise<string> {
  const server = createServer((socket) => serve?.(socket.on('error', () => undefined).resume()));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const { port } = server.address() as AddressInfo;
  if (serve === undefined) await once(server.close(), 'close');
  else onTestFinished(() => void server.close());
  return `127.0.0.1:${port}`;
}

describe('addresses', () => {
  it.each([
    '',
    'localhost',
    'localhost:',
    ':9092',
    'localhost:0',
    'localhost:70000',
    'kafka://localhost:9092',
    '::1:9092',
    '[x]:1',
  ])('refuses "%s"', async (address) => {
    await expect(connect([address])).rejects.toMatchObject(failure('INVALID_ARGUMENT', `"${address}"`));
  });

  it('refuses an empty list, and does not repeat a password', () => {
    expect(() => checkAddresses([])).toThrow('empty');
    expect(() => checkAddresses(['me:secret@localhost:9092'])).toThrow('"***@localhost:9092"');
  });

  it('understands IPv6 literals and spaces around an address', () => {
    expect(checkAddresses([' [::1]:9092', 'kafka_1.local:1 ']).map(splitAddress)).toEqual([
      { host: '::1', port: 9092 },
      { host: 'kafka_1.local', port: 1 },
    ]);
  });
});

describe('connecting', () => {
  it('names each address that refuses, stays silent or is not Kafka', async () => {
    const refusing = await listen();
    const silent = await listen(() => undefined);
    const other = await listen((socket) => socket.write(Buffer.alloc(8, 0xff)));
    const error = await connect([refusing, silent, other], { connectMs: 1500 }).catch((thrown: unknown) => thrown);
    for (const reason of [`${refusing}: connect ECONNREFUSED`, `${silent}: no answer`, `${other}: the answer is not`]) {
      expect(error).toMatchObject(failure('KAFKA_UNAVAILABLE', reason));
    }
  });

  it('needs only one of the addresses to answer', async () => {
    const log = await connect([await listen(), await listen(() => undefined), ...brokers]);
    expect(await log.describeTopic(unique('missing'))).toBeUndefined();
    await log.close();
  });

  it('says so when a broker advertises an address that cannot be reached', async () => {
    const { proxy } = await rig();
    const advertised = await listen();
    void proxy.next('Metadata', async ({ forward }) => {
      const reply = await forward();
      reply.writeInt32BE(splitAddress(advertised).port, reply.indexOf('127.0.0.1') + '127.0.0.1'.length);
      return reply;
    });
    const message = expect.stringMatching(new RegExp(`${advertised}.*advertised.listeners`));
    await expect(connect(proxy.brokers)).rejects.toMatchObject({ code: 'KAFKA_UNAVAILABLE', message });
  });

  it.each([
    { min: 4, max: 6, remedy: 'Kafka 2.5 or later' },
    { min: 12, max: 20, remedy: 'Upgrade Keyshed' },
  ])('refuses a broker that has only versions $min to $max of Fetch', async ({ min, max, remedy }) => {
    const { proxy } = await rig();
    void proxy.next('ApiVersions', async ({ forward }) => {
      const reply = await forward();
      let at = 6;
      while (reply.readInt16BE(at) !== 1) at += 6;
      reply.writeInt16BE(max, reply.writeInt16BE(min, at + 2));
      return reply;
    });
    await expect(connect(proxy.brokers)).rejects.toMatchObject(failure('KAFKA_REFUSED', remedy));
  });

  it('leaves nothing that keeps the process alive once it is closed', async () => {
    const program = fileURLToPath(new URL('close-while-busy.ts', import.meta.url));
    const jiti = fileURLToPath(new URL('../../../../node_modules/jiti/lib/jiti-cli.mjs', import.meta.url));
    const { stdout } = await promisify(execFile)(process.execPath, [jiti, program], { timeout: 100_000 });
    expect(stdout).toBe('closed\n');
  });
});

describe('creating a topic', () => {
  it('succeeds when the reply to its own request is lost', async () => {
    const { proxy, log } = await rig();
    void proxy.next('CreateTopics', loseReply);
    expect(await log.ensureTopic({ topic: unique('client'), partitions: 2 })).toMatchObject({ partitions: 2 });
  });

  it('leaves out the limit on future timestamps, and nothing else, if the broker does not know it', async () => {
    const { proxy, log } = await rig();
    const setting = 'message.timestamp.after.max.ms';
    proxy.rule = ({ api, request, forward }) => {
      // Spelt wrongly, the setting gets the answer that an older broker gives.
      if (api === 'CreateTopics' && request.includes(setting)) request.write('x', request.indexOf(setting));
      return forward();
    };
    const { config } = await log.ensureTopic({
      topic: unique('client'),
      config: { [setting]: '5', 'retention.ms': '7' },
    });
    expect(config).toMatchObject({ [setting]: '3600000', 'retention.ms': '7' });
    await expect(
      log.ensureTopic({ topic: unique('client'), config: { [setting]: '5', nonsense: '7' } }),
    ).rejects.toMatchObject(failure('KAFKA_REFUSED', 'nonsense'));
  });
});
