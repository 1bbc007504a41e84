import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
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
    ['gzip', gzipSync(LINES)],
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

  const ROWS = Array.from({ length: 5000 }, (_, id) => ({ id, text: `é\r\n${id}`, price: 1234 }));
  const CSV = `Title\r\nid;text;price\r\n${ROWS.map(({ id, text }) => `${id};"${text}";${id ? '1.234' : '1234,0'}\r\n`).join('')}`;
  const columns = { id: 'integer', text: 'string', price: 'number' } as const;

  it.each([
    ['UTF-16', utf16(`\uFEFF${CSV}`), undefined],
    ['a code page under gzip', gzipSync(Buffer.from(CSV, 'latin1')), 'windows-1252'],
  ])('goes on in CSV in %s, with the header and the decimal mark from its top', async (_, content, encoding) => {
    const whole = await read(save(content), { columns, encoding });
    expect(whole.snapshots.map(({ emitted }) => emitted)).toEqual([0, 2046, 4094, 5000]);
    for (const { state, emitted } of whole.snapshots) {
      const rest = await read(save(content), { columns, encoding }, state);
      expect(rest.error).toBeUndefined();
      expect(JSON.stringify(rest.values) === JSON.stringify(ROWS.slice(emitted))).toBe(true);
      expect(rest.places[0]).toBe(emitted < 5000 ? `line ${3 + 2 * emitted}` : undefined);
    }
  });

  it('goes on once the code page that stopped it is named, unless that changes what it has read', async () => {
    vi.useFakeTimers({ toFake: ['Date'], now: Date.now() + 60_000 });
    for (const [first, code] of [
      ['"a"', undefined],
      ['"é"', 'INPUT_CHANGED'],
    ]) {
      const path = save(Buffer.concat([Buffer.from(`${first}\n`.repeat(2048)), Buffer.from('"é"\n', 'latin1')]));
      const { state } = (await read(path)).snapshots.at(-1)!;
      const { error, values } = await read(path, { encoding: 'windows-1252' }, state);
      expect([error?.code, values]).toEqual([code, code ? [] : ['é']]);
    }
  });

  it('opens a stored position in the middle of UTF-16', async () => {
    // The CRC-32C of the first 12 bytes, which are the mark and two records.
    const position = { offset: 12, line: 2, records: 2, ended: false };
    const stored = { version: 1, checksum: 0x21a57b68, stamp: null, format: 'jsonl', encoding: 'utf-16be', position };
    expect(await read(save(utf16('\uFEFF10\n20\n30', 'be')), {}, stored)).toMatchObject({
      values: [30],
      places: ['line 3'],
    });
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
