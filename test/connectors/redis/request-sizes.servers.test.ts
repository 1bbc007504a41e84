// Some hosted services refuse a command with 4,000 arguments or more.
import { Redis } from 'ioredis';
import { expect, it, onTestFinished } from 'vitest';
import { serialize } from '../../../src/values/serialization.js';
import { SOON } from '../../runtime/support/jobs.js';
import { startRedis } from '../../services/index.js';
import { FIELD, openKey, STAGE } from '../../state/entry-parts.shared.js';
import { change } from '../../support/group-change.js';
import { numbered } from '../../support/log-records.js';
import { forThisTest, open } from './support.js';

const MANY = 4500;

it('sends no command with much over 1,000 arguments, even for an entry that was stored in thousands of parts', async () => {
  const { url } = await forThisTest(startRedis());
  const admin = new Redis(url);
  const monitor = await admin.monitor();
  onTestFinished(() => [admin, monitor].forEach((client) => client.disconnect()));
  // MONITOR also reports the commands that a script runs.
  const mostArguments = new Map<string, number>();
  monitor.on('monitor', (_time: string, [name, ...args]: string[]) => {
    const command = name!.toLowerCase();
    mostArguments.set(command, Math.max(args.length, mostArguments.get(command) ?? 0));
  });
  const { store } = await open(url);

  // A list in format 1 with one item in each part, as it is left by a release that does not merge parts.
  const items = numbered('item', MANY);
  const parts = items.flatMap((item, at) => [`${FIELD}#${at}`, serialize([[1, 'list', [item]]])]);
  await store.apply(STAGE, [change(0, 1, { set: [FIELD, serialize([1, 'key', MANY, []]), ...parts], add: items })]);
  const { state, checkpoint } = await openKey(store, 1);
  state.push('list', 'last');
  await checkpoint();
  expect((await openKey(store, 2)).state.cell('list')!.value).toEqual([...items, 'last']);
  expect((await store.dump(STAGE, 0)).fields).toHaveLength(2);
  await store.apply(STAGE, [change(0, 3, { remove: items })]);
  await store.dropJob(STAGE.job);

  await admin.echo('end');
  await expect.poll(() => mostArguments.has('echo'), SOON).toBe(true);
  for (const command of ['hmget', 'hset', 'hdel', 'zadd', 'zrem'])
    expect(mostArguments.get(command), command).toBeGreaterThan(500);
  expect(Math.max(...mostArguments.values())).toBeLessThanOrEqual(1002);
});

it('reads thousands of fields at one version, while another connection keeps writing', async () => {
  const { url } = await forThisTest(startRedis());
  const [reader, writer] = [(await open(url)).store, (await open(url)).store];
  const fields = numbered('field', MANY, 100);
  const write = (version: number) =>
    writer.apply(STAGE, [change(0, version, { set: [fields[0]!, `${version}`, fields.at(-1)!, `${version}`] })]);
  await write(1);
  let writing = true;
  const writes = (async () => {
    for (let version = 2; version <= 100; version++) await write(version);
  })().finally(() => (writing = false));
  while (writing) {
    const { version, items } = (await reader.read(STAGE, [{ group: 0, fields }]))[0]!;
    expect([items.length, Number(items[0]), Number(items.at(-1))]).toEqual([MANY, version, version]);
  }
  await writes;
});
