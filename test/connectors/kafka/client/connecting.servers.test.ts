import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { describe, expect, it } from 'vitest';
import { splitAddress } from '../../../../connectors/kafka/client/cluster/address.js';
import { failure } from '../../../runtime/support/jobs.js';
import { brokers } from '../../../services/addresses.js';
import { loseReply } from '../../../support/kafka-proxy.js';
import { unique } from '../../../support/unique.js';
import { connect, listen } from './connecting.shared.js';
import { rig } from './rig.js';

describe('connecting', () => {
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
