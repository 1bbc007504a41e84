import { afterEach, beforeEach, expect, it } from 'vitest';
import type { StageRef, Store } from '../../src/state/store.js';
import { change } from '../support/group-change.js';
import { unique } from '../support/unique.js';

const hex = (text: string): Buffer => Buffer.from(text, 'hex');

/** What every Store must do. */
export function storeTests(open: () => Promise<Store>): void {
  let store: Store;
  let stage: StageRef;
  beforeEach(async () => {
    store = await open();
    stage = { job: unique('store'), stage: 'window-1' };
  });
  afterEach(async () => {
    await store.dropJob(stage.job);
    await store.close();
  });

  async function read(fields: string[], from = stage, group = 0): Promise<[number, ...(string | undefined)[]]> {
    const [reply] = await store.read(from, [{ group, fields }]);
    return [reply!.version, ...reply!.items.map((item) => item?.toString())];
  }

  async function members(from = '', to = 'ffff', limit = 100_000, of = stage): Promise<string[]> {
    const [reply] = await store.scan(of, [{ group: 0, from: hex(from), to: hex(to), limit }]);
    return reply!.items.map((member) => member.toString('hex'));
  }

  it('has version 0 and nothing else in an untouched group', async () => {
    expect(await store.read(stage, [{ group: 3, fields: ['a'] }])).toEqual([{ version: 0, items: [null] }]);
    const range = { group: 3, from: hex('00'), to: hex('ff'), limit: 5 };
    expect(await store.scan(stage, [range])).toEqual([{ version: 0, items: [] }]);
    expect(await store.getRecord(stage.job, 'id')).toBeUndefined();
  });

  it('answers an empty list of requests', async () => {
    expect(await Promise.all([store.read(stage, []), store.scan(stage, []), store.apply(stage, [])])).toEqual([
      [],
      [],
      [],
    ]);
  });

  it('sets and deletes fields and members, and counts each change', async () => {
    await store.apply(stage, [change(0, 1, { set: ['a', '1', 'b', '2'], add: [hex('01'), hex('02')] })]);
    await store.apply(stage, [change(0, 2, { set: ['a', '3'], delete: ['b', 'never'], remove: [hex('01')] })]);
    expect(await read(['a', 'b'])).toEqual([2, '3', undefined]);
    expect(await members()).toEqual(['02']);
  });

  it('keeps the version of a group that has become empty', async () => {
    await store.apply(stage, [change(0, 1, { set: ['a', '1'] }), change(0, 2, { delete: ['a'] })]);
    expect(await read([])).toEqual([2]);
  });

  it.each([
    ['a repeat', 2],
    ['a stale write', 1],
    ['a write that skips a version', 4],
  ])('is not changed by %s, and gives the version that it has', async (_, version) => {
    await store.apply(stage, [change(0, 1, { set: ['a', 'old'] }), change(0, 2, { set: ['a', 'new'] })]);
    expect(await store.apply(stage, [change(0, version, { set: ['a', 'wrong'], add: [hex('01')] })])).toEqual([2]);
    expect(await read(['a'])).toEqual([2, 'new']);
    expect(await members()).toEqual([]);
  });

  it('judges each group of a write on its own', async () => {
    const changes = [change(0, 2, { set: ['a', 'x'] }), change(1, 1, { set: ['a', 'y'] })];
    expect(await store.apply(stage, changes)).toEqual([0, 1]);
    expect([await read(['a']), await read(['a'], stage, 1)]).toEqual([
      [0, undefined],
      [1, 'y'],
    ]);
  });

  it('answers for many groups in the order asked, and drops them all with the job', async () => {
    const groups = Array.from({ length: 128 }, (_, at) => (at * 37) % 128);
    const requests = groups.map((group) => ({ group, fields: ['a'] }));
    await store.apply(
      stage,
      groups.map((group) => change(group, 1, { set: ['a', String(group)] })),
    );
    expect((await store.read(stage, requests)).map(({ items }) => Number(String(items[0])))).toEqual(groups);
    await store.dropJob(stage.job);
    expect(await store.read(stage, requests)).toEqual(groups.map(() => ({ version: 0, items: [null] })));
  });

  it('takes more than 8,000 fields and members in one change', async () => {
    const names = Array.from({ length: 8501 }, (_, at) => at.toString(16).padStart(4, '0'));
    await store.apply(stage, [change(0, 1, { set: names.flatMap((name) => [name, `=${name}`]), add: names.map(hex) })]);
    expect(await read(names)).toEqual([1, ...names.map((name) => `=${name}`)]);
    expect(await members()).toEqual(names);

    await store.apply(stage, [change(0, 2, { delete: names.slice(1), remove: names.slice(1).map(hex) })]);
    expect((await read(names)).filter(Boolean)).toEqual([2, '=0000']);
    expect(await members()).toEqual(['0000']);
  });

  it('keeps every byte of a value, and tells an empty one from none', async () => {
    const bytes = Buffer.from(Array.from({ length: 256 }, (_, at) => at));
    await store.apply(stage, [change(0, 1, { set: ['"é😀"', bytes, 'empty', ''] })]);
    expect(await store.read(stage, [{ group: 0, fields: ['"é😀"', 'empty', 'none'] }])).toEqual([
      { version: 1, items: [bytes, Buffer.alloc(0), null] },
    ]);
    await store.setRecord(stage.job, 'id', bytes);
    expect(await store.getRecord(stage.job, 'id')).toEqual(bytes);
  });

  it('scans binary members in byte order, from the first bound up to the second', async () => {
    const inOrder = ['00', '0000', '0001', '28', '5b', '7f', '80', 'c328', 'fe', 'ff'];
    await store.apply(stage, [change(0, 1, { add: inOrder.toReversed().map(hex) })]);
    expect(await members()).toEqual(inOrder);
    expect(await members('0000', '80')).toEqual(['0000', '0001', '28', '5b', '7f']);
    expect(await members('7f00', 'ff', 2)).toEqual(['80', 'c328']);
  });

  it('dumps the fields of one group, byte for byte and without its version', async () => {
    expect(await store.dump(stage, 0)).toEqual({ version: 0, fields: [], next: undefined });
    await store.apply(stage, [
      change(0, 1, { set: ['é😀', hex('00ff80')], add: ['m'] }),
      change(1, 1, { set: ['b', ''] }),
    ]);
    const fields = [[Buffer.from('é😀'), hex('00ff80')]];
    expect(await store.dump(stage, 0)).toEqual({ version: 1, fields, next: undefined });
  });

  it('dumps a large group in pages, each with its version, and misses no field for a write in between', async () => {
    const names = Array.from({ length: 4500 }, (_, at) => `field-${at}`);
    await store.apply(stage, [change(0, 1, { set: names.flatMap((name) => [name, `=${name}`]) })]);
    const pages = [await store.dump(stage, 0)];
    await store.apply(stage, [change(0, 2, { delete: pages[0]!.fields.map(([field]) => field) })]);
    while (pages.at(-1)!.next !== undefined) pages.push(await store.dump(stage, 0, pages.at(-1)!.next));

    expect(pages.map((page) => page.version)).toEqual(pages.map((_, at) => (at === 0 ? 1 : 2)));
    expect(Math.max(...pages.map((page) => page.fields.length))).toBeLessThan(1200);
    const found = new Set(pages.flatMap((page) => page.fields.map((pair) => pair.join(''))));
    expect([...found].sort()).toEqual(names.map((name) => `${name}=${name}`).sort());
  });

  it('keeps jobs and stages apart whatever their names, and drops only the job that is named', async () => {
    const tails = ['*', '', '-2', '/a', '?', '[a-z]', '}:job', '{x}', '\\', ' é\n', 'x'.repeat(300)];
    const stages = tails.flatMap((tail) => ['a/b', 'b'].map((name) => ({ job: stage.job + tail, stage: name })));
    for (const [at, each] of stages.entries()) {
      await store.apply(each, [change(0, 1, { set: ['a', String(at)], add: [hex('01')] })]);
      await store.setRecord(each.job, 'id', Buffer.from(each.job));
    }
    for (const [at, each] of stages.entries()) {
      expect(await read(['a'], each)).toEqual([1, String(at)]);
      expect(String(await store.getRecord(each.job, 'id'))).toBe(each.job);
      if (each.stage !== 'b') continue;
      await store.dropJob(each.job);
      expect(await read(['a'], each)).toEqual([0, undefined]);
      expect(await members('', 'ff', 9, each)).toEqual([]);
      expect(await store.getRecord(each.job, 'id')).toBeUndefined();
    }
  });
}
