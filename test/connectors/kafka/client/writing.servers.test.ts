import { describe, expect, it } from 'vitest';
import { type Exchange, loseReply } from '../../../support/kafka-proxy.js';
import { commit, readValues, send } from '../../../support/log-records.js';
import { unique } from '../../../support/unique.js';
import { failure, gate, rig, SOON } from './rig.js';

/** A reply to EndTxn: the throttle time and the error code. */
const endTxnReply = (code: number): Buffer => Buffer.of(0, 0, 0, 0, 0, code);

describe('a commit', () => {
  it('is repeated when its reply is lost, and the writer goes on', async () => {
    const { proxy, direct, topic, writer } = await rig();
    const [to, own] = await Promise.all([topic(), writer()]);
    void proxy.next('EndTxn', loseReply);
    await commit(own, to, ['a']);
    await commit(own, to, ['b']);
    expect(await readValues(direct, to)).toEqual(['a', 'b']);
    expect(await direct.offsets(to.topic, 'end')).toEqual([4]);
  });

  it('that arrives late, after it was repeated, cannot commit the next transaction', async () => {
    const { proxy, direct, topic, writer } = await rig();
    const [to, own] = await Promise.all([topic(), writer()]);
    let late: Exchange | undefined;
    void proxy.next('EndTxn', (exchange) => ((late = exchange), 'cut'));
    await commit(own, to, ['a']);
    await send(own, to, ['half done']);
    await late!.forward();
    await own.close();
    expect(await readValues(direct, to)).toEqual(['a']);
  });

  it('that was repeated does not let the writer take its id back from a successor', async () => {
    const { proxy, log, direct, topic } = await rig();
    const [to, id, takenOver] = [await topic(), unique('writer'), gate()];
    const old = await log.openWriter(id);
    void proxy.next('EndTxn', loseReply);
    void proxy.next('InitProducerId', ({ forward }) => takenOver.opened.then(forward));
    await commit(old, to, ['a']);
    const successor = await direct.openWriter(id);
    takenOver.open();
    await expect(commit(old, to, ['old'])).rejects.toMatchObject(failure('FENCED'));
    await commit(successor, to, ['b']);
    expect(await readValues(direct, to)).toEqual(['a', 'b']);
  });

  it('whose outcome stays unknown fails, and the next writer settles it', async () => {
    const { proxy, log, direct, topic } = await rig({ patienceMs: 3000 });
    const [to, id] = [await topic(), unique('writer')];
    await direct.openWriter(id);
    const old = await log.openWriter(id);
    proxy.rule = (exchange) => (exchange.api === 'EndTxn' ? loseReply(exchange) : exchange.forward());
    await expect(commit(old, to, ['a'])).rejects.toMatchObject(failure('KAFKA_UNAVAILABLE', proxy.brokers[0]));
    await expect(old.room()).rejects.toMatchObject(failure('KAFKA_UNAVAILABLE', id));
    await old.close();
    await direct.openWriter(id);
    expect(await direct.offsets(to.topic, 'stable')).toEqual([2]);
    expect(await readValues(direct, to)).toEqual(['a']);
  });

  it('waits for a coordinator that is loading, moving or busy, and looks again unless it is only busy', async () => {
    const { proxy, direct, topic, writer } = await rig();
    const [to, own] = await Promise.all([topic(), writer()]);
    const lookUps = proxy.count('FindCoordinator');
    for (const code of [14, 15, 16, 51, 51]) void proxy.next('EndTxn', () => endTxnReply(code));
    await commit(own, to, ['a']);
    expect(proxy.count('FindCoordinator') - lookUps).toBe(3);
    expect(await readValues(direct, to)).toEqual(['a']);
  });

  it.each([47, 49, 90, 120])('takes error %i to mean that the writer is fenced', async (code) => {
    const { proxy, topic, writer } = await rig();
    void proxy.next('EndTxn', () => endTxnReply(code));
    await expect(commit(await writer(), await topic(), ['a'])).rejects.toMatchObject(failure('FENCED'));
  });

  it('fails as fenced after the transaction has timed out', async () => {
    const { proxy, direct, topic, writer } = await rig();
    proxy.rule = ({ api, request, forward }) => {
      // The timeout comes before the producer's id, its epoch and the tags.
      if (api === 'InitProducerId') request.writeInt32BE(1, request.length - 15);
      return forward();
    };
    const [to, own] = await Promise.all([topic(), writer()]);
    const outlast = async (): Promise<void> => {
      const open = await send(own, to, ['a']);
      await expect.poll(() => direct.offsets(to.topic, 'stable'), SOON).toEqual([2]);
      await open.commit();
    };
    await expect(outlast()).rejects.toMatchObject(failure('FENCED', 'timed out'));
  });

  it('of a few records takes three requests, however many partitions they go to', async () => {
    const { proxy, log, topic, writer } = await rig();
    const [to, own] = await Promise.all([topic({ partitions: 5 }), writer()]);
    await log.describeTopic(to.topic);
    const appenders = await Promise.all([0, 1, 2, 3, 4].map((partition) => own.appender({ ...to, partition })));
    proxy.seen.length = 0;
    for (const appender of appenders) appender.append(null, 'a', 0);
    await own.seal().commit();
    expect(proxy.seen.filter((api) => api !== 'ApiVersions')).toEqual(['AddPartitionsToTxn', 'Produce', 'EndTxn']);
  });

  it("does not wait behind another writer's slow request", async () => {
    const { proxy, topic, writer } = await rig({ requestMs: 600_000 });
    const [to, slow, quick] = await Promise.all([topic(), writer(), writer()]);
    const quickDone = gate();
    const held = proxy.next('Produce', ({ forward }) => quickDone.opened.then(forward));
    const slowCommit = commit(slow, to, ['slow']);
    await held;
    await commit(quick, to, ['quick']);
    quickDone.open();
    await slowCommit;
  });
});

describe('a batch', () => {
  it('is stored once when its first copy arrives late, in the next transaction', async () => {
    const { proxy, direct, topic, writer } = await rig();
    const [to, own] = await Promise.all([topic(), writer()]);
    let late: Exchange | undefined;
    void proxy.next('Produce', (exchange) => ((late = exchange), 'cut'));
    await commit(own, to, ['a']);
    const next = await send(own, to, ['b']);
    await late!.forward();
    await next.commit();
    expect(await readValues(direct, to)).toEqual(['a', 'b']);
  });

  it('is sent again, and its offset is still right, when no answer comes', async () => {
    const { proxy, direct, topic, writer } = await rig({ requestMs: 1000 });
    const [to, own] = await Promise.all([topic(), writer()]);
    await commit(own, to, ['a']);
    void proxy.next('Produce', ({ forward }) => forward().then(() => new Promise<never>(() => undefined)));
    const sealed = await send(own, to, ['b', 'c']);
    expect(sealed.endOffset(await own.appender(to))).toBe(4);
    await sealed.commit();
    expect(await readValues(direct, to)).toEqual(['a', 'b', 'c']);
  });

  it('is sent again when it is damaged on its way', async () => {
    const { proxy, direct, topic, writer } = await rig();
    const to = await topic();
    void proxy.next('Produce', ({ request, forward }) => (request.write('X', request.indexOf('sound')), forward()));
    await commit(await writer(), to, ['sound']);
    expect(await readValues(direct, to)).toEqual(['sound']);
  });

  it('does not count as stored when the reply leaves its partition out', async () => {
    const { proxy, direct, topic, writer } = await rig();
    const to = await topic();
    void proxy.next('Produce', () => Buffer.alloc(8));
    await commit(await writer(), to, ['a']);
    expect(await readValues(direct, to)).toEqual(['a']);
  });
});
