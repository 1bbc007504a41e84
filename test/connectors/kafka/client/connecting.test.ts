import { describe, expect, it } from 'vitest';
import { checkAddresses, splitAddress } from '../../../../connectors/kafka/client/cluster/address.js';
import { failure } from '../../../runtime/support/jobs.js';
import { connect, listen } from './connecting.shared.js';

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
});
