import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { InputFile } from '../../../connectors/file/input-file.js';
import { open, read, save, utf16 } from './read-file.js';

// Several chunks and batches long, with one record that is longer than either.
const VALUES = Array.from({ length: 9000 }, (_, id) => ({ id, text: '🏔é'.repeat(id === 5000 ? 400_000 : id % 30) }));
const LINES = VALUES.map((value) => JSON.stringify(value)).join('\r\n');

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

describe('a restored file source', () => {
  it.each([
    ['JSON Lines', `\uFEFF${LINES}`],
    ['an array on one line', JSON.stringify(VALUES)],
    ['a pretty-printed array', JSON.stringify(VALUES, null, 2)],
    ['UTF-16LE', utf16(`\uFEFF${LINES}`)],
    ['UTF-16BE', utf16(JSON.stringify(VALUES, null, 2), 'be')],
  ])('goes on from every poll of %s with the same records, places and polls, at another path', async (_, content) => {
    const whole = await read(save(content));
    expect(JSON.stringify(whole.values) === JSON.stringify(VALUES)).toBe(true);
    expect(whole.snapshots.map(({ emitted }) => emitted)).toEqual([0, 2048, 4096, 5001, 7049, 9000]);
    const copy = save(content, 'moved.txt');
    for (const [index, { state, emitted }] of whole.snapshots.entries()) {
      const rest = await read(copy, {}, state);
      expect(rest.error).toBeUndefined();
      expect(JSON.stringify(rest.values) === JSON.stringify(VALUES.slice(emitted))).toBe(true);
      expect(rest.places).toEqual(whole.places.slice(emitted));
      expect(rest.snapshots.map((later) => emitted + later.emitted)).toEqual(
        whole.snapshots.slice(index).map((later) => later.emitted),
      );
    }
  });

  it('does not read an untouched file again', async () => {
    const path = save(LINES);
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_000 });
    const { snapshots } = await read(path);
    const reads = vi.spyOn(InputFile.prototype, 'read');
    expect((await read(path, {}, snapshots.at(-2)!.state)).values).toHaveLength(9000 - 7049);
    // Only the opening, for the format, and the part after the position.
    const offsets = reads.mock.calls.map(([offset]) => offset);
    expect(offsets.filter((offset) => offset >= 1_000_000 && offset < 3_000_000)).toEqual([]);
  });

  it.each([
    ['one digit changed in what was read', LINES.replace('"id":2000', '"id":2001'), [1, -1]],
    ['a record added after its end', `${LINES}\n{}`, [-1]],
    ['other content', '[]', [1, -1]],
  ])('refuses the file with %s', async (_, content, polls) => {
    const path = save(LINES);
    const { snapshots } = await read(path);
    writeFileSync(path, content);
    for (const { state } of polls.map((poll) => snapshots.at(poll)!)) {
      const { error, values } = await read(path, {}, state);
      expect(error?.code).toBe('INPUT_CHANGED');
      expect(error?.message).toMatch(/job totals .* use a new job name/);
      expect(values).toEqual([]);
    }
  });

  it('goes on once a malformed record is mended', async () => {
    const path = save(LINES.replace('"id":6000', '"id":6000x'));
    const broken = await read(path);
    expect(broken.error?.code).toBe('MALFORMED_RECORD');
    writeFileSync(path, LINES);
    const { state, emitted } = broken.snapshots.at(-1)!;
    expect(emitted).toBe(5001);
    expect((await read(path, {}, state)).values).toEqual(VALUES.slice(emitted));
  });

  it('refuses a snapshot of another version', async () => {
    const path = save('[]');
    const { state } = (await read(path)).snapshots[0]!;
    expect((await read(path, {}, { ...(state as object), version: 2 })).error?.code).toBe('UNKNOWN_FORMAT');
  });
});

describe('a running file source', () => {
  const out = { record: () => undefined, watermark: () => undefined, idle: () => undefined };

  it('reads only a little ahead, and notices when the file changes', async () => {
    const path = save('{"a":1}\n'.repeat(500_000));
    const { reader, woken } = await open({ path });
    await woken();
    appendFileSync(path, readFileSync(path));
    const drain = async (): Promise<void> => {
      for (let result = reader.poll(out); result !== 'ended'; result = reader.poll(out)) {
        if (result === 'waiting') await woken();
      }
    };
    await expect(drain()).rejects.toMatchObject({ code: 'INPUT_CHANGED' });
    await reader.close();
  });

  it("passes on an operator's error as it is, and closes while reading ahead", async () => {
    const { reader, woken } = await open({ path: save(LINES) });
    await woken();
    const record = (): never => {
      throw new RangeError('from an operator');
    };
    expect(() => reader.poll({ ...out, record })).toThrow(RangeError);
    await reader.close();
  });
});
