import { afterEach, beforeEach, expect, it } from 'vitest';
import { MemoryLog } from '../../connectors/memory/memory-log.js';
import type { GroupOptions, Log } from '../../src/contracts/log.js';
import { assignNames, NamedMember } from '../support/group-member.js';
import { unique } from '../support/unique.js';

const SOON = { timeout: 60_000, interval: 10 };

/** What the consumer groups of every Log must do. */
export function groupTests(open: () => Promise<Log>): void {
  let log: Log;
  let group: string;
  beforeEach(async () => void ([log, group] = [await open(), unique('group')]));
  afterEach(() => log.close());

  const join = (name: string, overrides?: Partial<GroupOptions>): NamedMember =>
    new NamedMember(log, group, name, overrides);

  it("gives each member the leader's word as members come and go", async () => {
    const leaders: string[] = [];
    const joinAs = (name: string): NamedMember =>
      join(name, { assign: (members) => (leaders.push(name), assignNames(members)) });
    const a = joinAs('a');
    expect(a.assignments).toEqual([]);
    await a.member.confirm();
    const b = joinAs('b');
    await b.member.confirm();
    await a.member.confirm();
    await a.member.leave();
    await b.member.confirm();
    expect(a.assignments).toEqual(['a of a', 'a of a,b']);
    expect(b.assignments).toEqual(['b of a,b', 'b of b']);
    expect(leaders).toEqual(['a', 'a', 'b']);
    await a.member.confirm();
    await a.member.leave();
  });

  it('asks for the metadata at each join, and assigns nothing to a member that the leader leaves out', async () => {
    let name = 'old';
    const a = join('', {
      metadata: () => Buffer.from(name),
      assign: (members) => assignNames(members.filter(({ metadata }) => metadata.length > 0)),
    });
    await a.member.confirm();
    name = 'new';
    const nameless = join('');
    await expect.poll(nameless.latest, SOON).toBe('');
    await expect.poll(() => a.assignments, SOON).toEqual(['old of old', 'new of new']);
  });

  it.each(['metadata', 'assign', 'assigned'])('ends the membership when %s throws', async (callback) => {
    const error = new Error('broken');
    const a = join('a', {
      [callback]: () => {
        throw error;
      },
    });
    await a.member.confirm();
    expect(a.failures).toEqual([error]);
    await expect.poll(join('b').latest, SOON).toBe('b of b');
    expect(a.assignments).toEqual([]);
  });

  it.each([{ sessionTimeout: NaN }, { sessionTimeout: 0 }, { group: '' }])('refuses %o', async (options) => {
    const a = join('a', options);
    await a.member.confirm();
    expect(a.failures).toMatchObject([{ code: 'KAFKA_REFUSED' }]);
  });

  it('never calls back a member that leaves at once', async () => {
    const a = join('a');
    await Promise.all([a.member.confirm(), a.member.leave()]);
    await expect.poll(join('b').latest, SOON).toBe('b of b');
    expect([a.assignments, a.failures]).toEqual([[], []]);
  });

  it('deletes a group only when it is empty', async () => {
    await log.deleteGroup(group);
    const { member } = join('a');
    await member.confirm();
    await expect(log.deleteGroup(group)).rejects.toMatchObject({
      code: 'KAFKA_REFUSED',
      message: expect.stringContaining('has members'),
    });
    await member.leave();
    await log.deleteGroup(group);
  });

  it('takes the positions of a group that it is a member of', async () => {
    const topic = unique('contract');
    await log.ensureTopic({ topic });
    await join('a').member.confirm();
    await log.publishPositions(group, [{ topic, partition: 0, offset: 1 }]);
    expect(await log.groupPositions(group)).toEqual([{ topic, partition: 0, offset: 1 }]);
  });

  it('leaves its groups when it is closed', async () => {
    const a = join('a');
    await a.member.confirm();
    await log.close();
    await a.member.confirm();
    if (!(log instanceof MemoryLog)) log = await open();
    await log.deleteGroup(group);
    expect(a.failures).toEqual([]);
  });
}
