import { describe, expect, it } from 'vitest';
import { NamedMember } from '../../../../support/group-member.js';
import { loseReply } from '../../../../support/kafka-proxy.js';
import { unique } from '../../../../support/unique.js';
import { failure, gate, rig, SOON } from '../rig.js';

describe('a member', () => {
  it('keeps its place and its generation when replies are lost and connections cut', async () => {
    const { proxy, log, warnings } = await rig();
    void proxy.next('JoinGroup', ({ forward }) => forward());
    for (const api of ['FindCoordinator', 'JoinGroup', 'SyncGroup', 'Heartbeat'] as const) {
      void proxy.next(api, loseReply);
    }
    const a = new NamedMember(log, unique('group'), 'a');
    await a.member.confirm();
    proxy.cutAll();
    await a.member.confirm();
    expect([a.assignments, warnings]).toEqual([['a of a'], []]);
  });

  it('joins again when the answer to its join never comes', async () => {
    const { proxy, log } = await rig({ requestMs: 250 });
    void proxy.next('JoinGroup', ({ forward }) => forward());
    void proxy.next('JoinGroup', ({ forward }) => forward().then(() => new Promise<never>(() => undefined)));
    await expect.poll(new NamedMember(log, unique('group'), 'a', { sessionTimeout: 1000 }).latest, SOON).toBe('a of a');
  });

  it('is confirmed only after it has come back from an outage, and warns once of each thing', async () => {
    const { proxy, log, direct, warnings } = await rig({ warnAfterMs: 100 });
    const group = unique('group');
    const a = new NamedMember(log, group, 'a', { sessionTimeout: 2000 });
    const b = new NamedMember(direct, group, 'b');
    await expect.poll(() => [a.latest(), b.latest()], SOON).toEqual(['a of a,b', 'b of a,b']);
    proxy.rule = () => 'cut';
    proxy.cutAll();
    const before = a.assignments.length;
    const confirmed = a.member.confirm().then(() => a.assignments.slice(before));
    await expect.poll(b.latest, SOON).toBe('b of b');
    proxy.rule = ({ forward }) => forward();
    expect(await confirmed).toEqual(['a of a,b']);
    expect(warnings).toEqual([expect.stringContaining('Still trying'), expect.stringContaining('was expelled')]);
  });

  it('is not confirmed by a heartbeat that was sent before the call', async () => {
    const { proxy, log } = await rig();
    const { member } = new NamedMember(log, unique('group'), 'a');
    await member.confirm();
    const answer = gate();
    let held = 0;
    proxy.rule = async ({ forward }) => {
      const reply = await forward();
      held++;
      return answer.opened.then(() => reply);
    };
    const earlier = member.confirm();
    await expect.poll(() => held, SOON).toBeGreaterThan(0);
    let confirmed = false;
    void member.confirm().then(() => (confirmed = true));
    proxy.rule = () => 'cut';
    answer.open();
    await earlier;
    await expect.poll(() => proxy.seen.at(-1), SOON).toBe('ApiVersions');
    expect(confirmed).toBe(false);
    proxy.rule = ({ forward }) => forward();
    await expect.poll(() => confirmed, SOON).toBe(true);
  });

  it.each([
    { when: 'asks for its id', passed: 0 },
    { when: 'waits in a join', passed: 1 },
  ])('holds nobody up if it leaves while it $when', async ({ passed }) => {
    const { proxy, log, direct } = await rig();
    const group = unique('group');
    const b = new NamedMember(direct, group, 'b');
    await b.member.confirm();
    const a = new NamedMember(log, group, 'a');
    await new Promise((left) => {
      proxy.rule = ({ api, forward }) => {
        if (api === 'JoinGroup' && proxy.count(api) > passed) left(a.member.leave());
        return forward();
      };
    });
    await expect.poll(new NamedMember(direct, group, 'c').latest, SOON).toBe('c of b,c');
    expect([a.assignments, a.failures]).toEqual([[], []]);
  });

  it('leaves when the coordinator does not answer', async () => {
    const { proxy, log } = await rig({ requestMs: 600_000 });
    const { member } = new NamedMember(log, unique('group'), 'a');
    await member.confirm();
    proxy.rule = () => new Promise<never>(() => undefined);
    await Promise.all([member.confirm(), member.leave()]);
  });

  it('fails with the remedy when the broker refuses its session timeout, or its rights', async () => {
    const { proxy, log } = await rig();
    const hasty = new NamedMember(log, unique('group'), 'a', { sessionTimeout: 10 });
    await hasty.member.confirm();
    expect(hasty.failures).toMatchObject([failure('KAFKA_REFUSED', 'group.min.session.timeout.ms')]);

    void proxy.next('SyncGroup', async ({ forward }) => (await forward()).fill(30, 5, 6));
    const barred = new NamedMember(log, unique('group'), 'a');
    await barred.member.confirm();
    expect(barred.failures).toMatchObject([failure('KAFKA_REFUSED', 'to do that on the group')]);
  });

  it('has its heartbeat thread also when it runs from source', async () => {
    const { proxy, log, warnings } = await rig();
    await new NamedMember(log, unique('group'), 'a').member.confirm();
    // The thread looks for the coordinator by itself.
    await expect.poll(() => proxy.count('FindCoordinator'), SOON).toBeGreaterThan(1);
    expect(warnings).toEqual([]);
  });
});
