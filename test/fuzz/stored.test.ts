import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { z } from 'zod';
import { decodeMark, encodeMark, type Mark } from '../../connectors/kafka/keyed/progress-format.js';
import * as journal from '../../src/runtime/checkpoints/journal-format.js';
import { checkMessage, END, IDLE, PROBE, WATERMARK } from '../../src/runtime/exchange/exchange-format.js';
import { Outbox } from '../../src/runtime/exchange/exchange-writer.js';
import { deserialize } from '../../src/values/serialization.js';
import { failure } from '../runtime/support/jobs.js';
import { change } from '../support/group-change.js';
import { fuzz, PATIENCE, RUNS } from './fuzzer.js';

// The schemas say a second time, and independently, what the code that uses each format relies on.
const count = z.int().nonnegative();
const bytes = z.instanceof(Buffer);
const time = z.union([z.number(), z.literal([Infinity, -Infinity])]);

describe('journal entries', PATIENCE, () => {
  const list = bytes.refine((run) => {
    let rest: Buffer = run;
    while (rest.length >= 4 && rest.length >= 4 + rest.readUInt32BE()) rest = rest.subarray(4 + rest.readUInt32BE());
    return rest.length === 0;
  });
  const stretch = z.array(z.number()).length(4);
  const checkpointSchema = z.object({
    number: count,
    snapshot: bytes,
    versions: z.array(count),
    stretches: z.array(stretch),
  });
  const lists = { setFields: list, deleteFields: list, addMembers: list, removeMembers: list };
  const changes = z.array(z.object({ group: count, version: count, ...lists }));
  const entrySchema = z.union([
    z.object({ kind: z.literal('takeover'), owner: z.string() }),
    z.object({ kind: z.literal('checkpoint'), checkpoint: checkpointSchema, changes }),
  ]);

  const TAKEOVER = { kind: 'takeover', owner: 'worker-1' } as const;
  const checkpointOf = (snapshot: Buffer): journal.Checkpoint => ({
    number: 300,
    snapshot,
    versions: [0, 7, 70_000],
    stretches: [[12, 4096, 1_700_000_000_000, 1_700_000_000_900]],
  });
  const entryOf = (snapshot: Buffer, set = ['field', 'value']): journal.JournalEntry => ({
    kind: 'checkpoint',
    checkpoint: checkpointOf(snapshot),
    changes: [change(1, 7, { set }), change(2, 70_000, { set })],
  });

  const recordsOf = (entry: journal.JournalEntry) =>
    Array.from(journal.encodeEntry(entry), (piece) => Buffer.from(piece));

  async function read(values: readonly Buffer[]): Promise<journal.JournalEntry[]> {
    async function* records() {
      yield* values.map((value, offset) => ({ offset, value }));
    }
    const entries = [];
    for await (const { entry } of journal.decodeEntries(records(), 'the journal')) entries.push(entry);
    return entries;
  }

  it('come back as they were written', () =>
    fc.assert(
      fc.asyncProperty(fc.uint8Array(), fc.array(fc.tuple(fc.string(), fc.string())), async (snapshot, set) => {
        const entry = entryOf(Buffer.from(snapshot), set.flat());
        expect(await read(recordsOf(entry))).toEqual([entry]);
      }),
      RUNS,
    ));

  it('are refused when a piece is missing, repeated or out of place', async () => {
    const pieces = recordsOf(entryOf(Buffer.alloc(1_200_000)));
    expect(await read(pieces)).toHaveLength(1);
    for (const order of ['02', '12', '0012', '021', '010']) {
      const damaged = [...order].map((index) => pieces[Number(index)]!);
      await expect(read(damaged), order).rejects.toMatchObject(failure('CORRUPT_DATA', 'the journal'));
    }
  });

  it('are refused or whole, when damaged', () =>
    fuzz({
      samples: [entryOf(Buffer.of(3, 1)), TAKEOVER].flatMap(recordsOf),
      // Damage to the count of pieces shows at the next entry.
      parse: (record) => read([record, ...recordsOf(TAKEOVER)]),
      check: (entries) => z.tuple([entrySchema, entrySchema]).parse(entries),
    }));

  it("are refused or whole, when Redis's copy of a checkpoint is damaged", () =>
    fuzz({
      samples: [journal.encodeApplied({ checkpoint: checkpointOf(Buffer.of(3, 1)), end: 13 })],
      parse: journal.decodeApplied,
      check: (applied) => z.object({ checkpoint: checkpointSchema, end: count }).parse(applied),
    }));
});

describe('progress records', PATIENCE, () => {
  const MARK: Mark = {
    layout: { kind: 'key-group-ranges', partitions: 2, maxParallelism: 128, keyType: 'STRING' },
    job: 'shuffle',
    sink: 'sink-1',
    generation: 'a1',
    writer: 1,
    writers: 3,
    watermark: 1_700_000_000_000,
    idle: false,
    ended: false,
    caughtUpAt: null,
    offsets: [10, 2000],
  };
  const encoded = (mark: Mark): Buffer => Buffer.from(encodeMark(mark, 0).value);
  const [text, flag] = [z.string(), z.boolean()];
  const schema = z
    .object({
      layout: z.object({ kind: text, partitions: count.min(1), maxParallelism: count.max(32_768), keyType: text }),
      ...{ job: text, sink: text, generation: text, writer: count, writers: count.max(32_768) },
      ...{ watermark: z.number().nullable(), idle: flag, ended: flag, offsets: z.array(count) },
    })
    .refine(({ writer, writers, offsets, layout }) => writer < writers && offsets.length === layout.partitions);

  it('come back as they were written', () => {
    const offset = fc.maxSafeNat();
    const fields = {
      job: fc.string({ unit: 'binary' }),
      watermark: fc.option(fc.maxSafeInteger()),
      offsets: fc.tuple(offset, offset),
    };
    fc.assert(
      fc.property(fc.record(fields), (some) => {
        expect(decodeMark(encoded({ ...MARK, ...some }), 'flights', 0)).toMatchObject({ ...MARK, ...some });
      }),
      RUNS,
    );
  });

  it('are refused or whole, when damaged', () =>
    fuzz({
      samples: [encoded(MARK)],
      parse: (value) => decodeMark(value, 'flights', 0),
      check: (mark) => schema.parse(mark),
    }));
});

describe('exchange messages', PATIENCE, () => {
  type Element = readonly [tag: number | string, payload: unknown];
  const SENDER = 2;
  const elementSchema = z.union([
    z.tuple([time, z.unknown()]),
    z.tuple([z.literal([WATERMARK, PROBE]), time]),
    z.tuple([z.literal(IDLE), z.boolean()]),
    z.tuple([z.literal(END), z.unknown()]),
  ]);

  function messageOf(elements: readonly Element[]): Buffer {
    const sent: Buffer[] = [];
    const outbox = new Outbox({ append: (_, value) => void sent.push(Buffer.from(value as Uint8Array)) }, SENDER);
    for (const [tag, payload] of elements) outbox.add(tag, payload);
    outbox.flush();
    return sent[0]!;
  }
  const read = (message: Buffer): unknown[] =>
    checkMessage(deserialize(message, 'The message'), (sender) => sender === SENDER, 'The message');

  it('are refused when nested arrays each claim most of the message', () => {
    const claimsOf65536 = Buffer.from('0bff00000100'.repeat(200), 'hex');
    expect(() => read(Buffer.concat([Buffer.of(3), claimsOf65536, Buffer.alloc(65_536)]))).toThrow('more items');
  });

  it('come back as they were written', () => {
    const value = fc.anything({ withBigInt: true, withMap: true, withSet: true, maxDepth: 2 });
    fc.assert(
      fc.property(fc.array(fc.tuple(fc.maxSafeInteger(), value), { minLength: 1 }), (elements) => {
        expect(read(messageOf(elements))).toEqual([1, SENDER, ...elements.flat()]);
      }),
      RUNS,
    );
  });

  it('are refused or whole, when damaged', () =>
    fuzz({
      samples: [
        messageOf([
          [IDLE, false],
          [5, { origin: 'SFO', delay: 1.5 }],
          [WATERMARK, 1e12],
          [6, { origin: 'é', delay: -9 }],
        ]),
        messageOf([
          [-Infinity, [new Map([[1n, new Set([new Date(0)])]]), Int32Array.of(7)]],
          [PROBE, 3],
          [END, null],
        ]),
      ],
      parse: read,
      check([format, sender, ...elements]) {
        expect([format, sender, elements.length % 2]).toEqual([1, SENDER, 0]);
        for (let at = 0; at < elements.length; at += 2) elementSchema.parse(elements.slice(at, at + 2));
      },
    }));
});
