import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { afterAll, beforeAll, describe, it, type TestContext } from 'vitest';
import { connectKafka } from '../../../../../connectors/kafka/client/kafka-log.js';
import { createLogger } from '../../../../../src/base/logger.js';
import type { Log } from '../../../../../src/contracts/log.js';
import { brokers } from '../../../../services/addresses.js';
import { NamedMember } from '../../../../support/group-member.js';
import { KafkaProxy } from '../../../../support/kafka-proxy.js';
import { unique } from '../../../../support/unique.js';
import { SOON } from '../rig.js';

const PROGRAM = fileURLToPath(new URL('member-program.mjs', import.meta.url));

let log: Log;
beforeAll(async () => void (log = await connectKafka({ brokers, logger: createLogger('warn') })));
afterAll(() => log.close());

interface Child {
  readonly process: ChildProcess;
  readonly lines: string[];
  /** Joins the child's group from this process. */
  joinAs(name: string): NamedMember;
}

function start({ onTestFinished }: TestContext, settings: object = {}, group = unique('group')): Child {
  const argument = JSON.stringify({ brokers, group, sessionTimeout: 3000, ...settings });
  const child = spawn(process.execPath, [PROGRAM, argument], { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill('SIGKILL'));
  const lines: string[] = [];
  createInterface({ input: child.stdout }).on('line', (line) => lines.push(line));
  return { process: child, lines, joinAs: (name) => new NamedMember(log, group, name) };
}

// A test gives up long before the rebalance timeout, so what happens here comes from the child's session timeout.
describe.concurrent('a member in another process', () => {
  it('keeps its place while it blocks, from its first assignment on and in the middle of a join', async (test) => {
    const child = start(test, { blocks: true });
    await test.expect.poll(() => child.lines, SOON).toEqual(['child of child']);
    const a = child.joinAs('a');
    await a.member.confirm();
    await test.expect.poll(() => child.lines, SOON).toEqual(['child of child', 'child of a,child']);
    test.expect(a.assignments).toEqual(['a of a,child']);
  });

  it('is expelled while it is frozen, and joins again when it is resumed', async (test) => {
    const child = start(test);
    const a = child.joinAs('a');
    await test.expect.poll(a.latest, SOON).toBe('a of a,child');
    child.process.kill('SIGSTOP');
    await test.expect.poll(a.latest, SOON).toBe('a of a');
    child.process.kill('SIGCONT');
    await test.expect.poll(a.latest, SOON).toBe('a of a,child');
    await test.expect
      .poll(() => child.lines.slice(-2), SOON)
      .toEqual([test.expect.stringContaining('was expelled'), 'child of a,child']);
  });

  it('is expelled when it is killed', async (test) => {
    const child = start(test);
    const a = child.joinAs('a');
    await test.expect.poll(a.latest, SOON).toBe('a of a,child');
    child.process.kill('SIGKILL');
    await test.expect.poll(a.latest, SOON).toBe('a of a');
  });

  it('is expelled when it dies as the leader, while the others wait for its word', async (test) => {
    const child = start(test, { diesAsLeader: true });
    await test.expect.poll(() => child.lines, SOON).toEqual(['child of child']);
    const a = child.joinAs('a');
    await a.member.confirm();
    test.expect([a.assignments, child.process.signalCode]).toEqual([['a of a'], 'SIGKILL']);
  });

  it.for([
    { when: 'while it waits in a join', api: 'JoinGroup', passed: 1, arrives: true },
    { when: 'between join and sync', api: 'SyncGroup', passed: 0, arrives: false },
    { when: 'while it waits in a sync', api: 'SyncGroup', passed: 0, arrives: true },
  ] as const)('is expelled when it is killed $when', async ({ api, passed, arrives }, test) => {
    const proxy = await KafkaProxy.start(brokers);
    test.onTestFinished(() => proxy.close());
    const group = unique('group');
    const a = new NamedMember(log, group, 'a');
    await a.member.confirm();
    const child = start(test, { brokers: proxy.brokers }, group);
    proxy.rule = (exchange) => {
      if (exchange.api !== api || proxy.count(api) <= passed) return exchange.forward();
      child.process.kill('SIGKILL');
      return arrives ? exchange.forward() : 'cut';
    };
    await test.expect.poll(() => a.assignments, SOON).toEqual(['a of a', 'a of a,child', 'a of a']);
  });

  it('leaves, and lets its process end, when its Log is closed', async (test) => {
    const child = start(test, { sessionTimeout: 240_000 });
    const a = child.joinAs('a');
    await test.expect.poll(a.latest, SOON).toBe('a of a,child');
    child.process.stdin?.end();
    test.expect(await once(child.process, 'exit')).toEqual([0, null]);
    await test.expect.poll(a.latest, SOON).toBe('a of a');
  });
});
