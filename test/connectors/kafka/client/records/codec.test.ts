import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { BatchBuilder } from '../../../../../connectors/kafka/client/records/batch-builder.js';
import { signBatch } from '../../../../../connectors/kafka/client/records/checksum.js';
import { FetchedBatches } from '../../../../../connectors/kafka/client/records/fetched-batches.js';
import { hasCode } from '../../../../../src/base/errors.js';
import type { ReadRecord } from '../../../../support/log-records.js';
import { decode, SOURCE } from './decode.js';
import { referenceBatch, type ReferenceRecord, resign } from './reference-batch.js';

const seed = 20_261_201;

const text = fc.oneof(
  fc.string({ maxLength: 80, size: 'max' }),
  fc.string({ unit: 'binary', maxLength: 40, size: 'max' }),
  // ASCII with one other character, around the lengths at which a size needs another byte.
  fc
    .tuple(fc.constantFrom(0, 20, 55, 8180), fc.nat(14), fc.constantFrom('', 'é', '€', '😀', '\ud800'), fc.nat(3))
    .map(([base, more, other, after]) => 'a'.repeat(base + more) + other + 'z'.repeat(after)),
);
const payload = fc.oneof(fc.constant(null), text, text, fc.uint8Array({ maxLength: 70 }));
const timestamp = fc.oneof(
  fc.integer({ min: -1, max: 200 }),
  fc.integer({ min: 0, max: 2 ** 31 }),
  fc.integer({ min: -1, max: Number.MAX_SAFE_INTEGER }),
  fc.tuple(fc.nat(52), fc.constantFrom(-1, 0, 1)).map(([power, off]) => 2 ** power + off),
);
const header = fc.record(
  { key: fc.string({ unit: 'binary' }), value: fc.option(fc.uint8Array().map((bytes) => Buffer.from(bytes))) },
  { noNullPrototype: true },
);
const records = fc.array(
  fc.record({ key: payload, value: payload, timestamp, headers: fc.array(header, { maxLength: 2 }) }),
  { minLength: 1, maxLength: 12 },
);

function asRead(given: readonly ReferenceRecord[], baseOffset = 0): ReadRecord[] {
  return given.map(({ key, value, ...rest }, index) => ({
    ...rest,
    offset: baseOffset + index,
    key: key === null ? null : Buffer.from(key),
    value: value === null ? null : Buffer.from(value),
  }));
}

/** Far quicker than comparing buffers deeply. */
function shown(read: readonly ReadRecord[]): string[] {
  return read.map(({ offset, timestamp, key, value, headers }) =>
    JSON.stringify([offset, timestamp, key?.toString('latin1'), value?.toString('latin1'), headers]),
  );
}

const SAMPLE: ReferenceRecord[] = [
  { key: 'SFO', value: '{"delay":12}', timestamp: 1_700_000_000_000, headers: [] },
  {
    key: null,
    value: 'é'.repeat(40),
    timestamp: 5,
    headers: [
      { key: 'h', value: Buffer.of(1) },
      { key: 'i', value: null },
    ],
  },
  { key: 'JFK', value: null, timestamp: 1_700_000_000_001, headers: [] },
];

describe('encoding', () => {
  it('gives the bytes that a literal encoder gives, and leaves out exactly the records that do not fit', () => {
    fc.assert(
      fc.property(records, fc.nat(300), fc.integer({ min: 70, max: 20_000 }), (given, capacity, limit) => {
        const builder = new BatchBuilder(capacity, limit, limit);
        const kept: ReferenceRecord[] = [];
        for (const record of given) {
          const { key, value, timestamp, headers } = record;
          const fits = referenceBatch([...kept, record]).length <= limit;
          expect(builder.add(key, value, timestamp, headers.length > 0 ? headers : undefined) > 0).toBe(fits);
          if (fits) kept.push(record);
        }
        if (kept.length === 0) return;
        const { bytes } = builder.finish();
        signBatch(bytes, { id: 2 ** 40, epoch: 7 }, 99);
        expect(bytes.toString('hex')).toBe(
          referenceBatch(kept, { producerId: 2 ** 40, epoch: 7, sequence: 99 }).toString('hex'),
        );
      }),
      { seed, numRuns: 500 },
    );
  });
});

describe('decoding', () => {
  it('gives back the records of a literal encoder, plain or gzipped, from any offset', () => {
    fc.assert(
      fc.property(
        records,
        fc.boolean(),
        fc.constantFrom(0, 2 ** 32 - 2, 2 ** 50),
        fc.nat(3),
        (given, gzip, baseOffset, skip) => {
          const bytes = referenceBatch(
            given,
            gzip ? { baseOffset, attributes: 1, compress: gzipSync } : { baseOffset },
          );
          expect(shown(decode(bytes, baseOffset + skip))).toEqual(shown(asRead(given, baseOffset).slice(skip)));
        },
      ),
      { seed, numRuns: 500 },
    );
  });

  it('ignores a last batch that is cut short at any byte', () => {
    const [first, second] = [referenceBatch(SAMPLE), referenceBatch(SAMPLE, { baseOffset: 3 })];
    for (let cut = 0; cut < second.length; cut++) {
      const bytes = Buffer.concat([first, second.subarray(0, cut)]);
      expect([decode(bytes).length, new FetchedBatches(SOURCE, 0, bytes, []).endOffset]).toEqual([3, 3]);
    }
  });

  it('notices every flipped bit that the checksum covers', () => {
    const sound = referenceBatch(SAMPLE);
    for (let bit = 17 * 8; bit < sound.length * 8; bit++) {
      const bytes = Buffer.from(sound);
      bytes[bit >> 3]! ^= 1 << (bit & 7);
      expect(() => decode(bytes), `bit ${bit}`).toThrow('offset 0 of topic "flights", partition 3 is damaged');
    }
  });

  it('checks the format of each batch, not only of the first', () => {
    const old = referenceBatch(SAMPLE, { baseOffset: 3 }).fill(1, 16, 17);
    expect(() => decode(Buffer.concat([referenceBatch(SAMPLE), old]))).toThrow(
      /offset 3 .* format 1, from before Kafka 0.11/,
    );
  });

  it('meets damage under a good checksum with an error of its own, or with records that lie within the batch', () => {
    const samples = [referenceBatch(SAMPLE), referenceBatch(SAMPLE, { attributes: 1, compress: gzipSync })];
    const edit = fc.tuple(
      fc.nat(),
      fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 0x7f, 0x80, 0xff)),
      fc.constantFrom(1, 1, 1, 11),
    );
    let refused = 0;
    fc.assert(
      fc.property(fc.constantFrom(...samples), fc.array(edit, { minLength: 1, maxLength: 3 }), (sample, edits) => {
        const batch = Buffer.from(sample);
        for (const [place, byte, run] of edits) {
          const at = 8 + (place % (batch.length - 8));
          batch.fill(byte, at, Math.min(at + run, batch.length));
        }
        // Less than a header follows, as in a fetch that was cut. No field may reach into it.
        const bytes = Buffer.concat([resign(batch), Buffer.from('NEIGHBOUR')]);
        try {
          const read = decode(bytes);
          expect(read.length).toBeLessThanOrEqual(batch.length);
          for (const [index, { offset, key, value }] of read.entries()) {
            expect(offset).toBeGreaterThan(read[index - 1]?.offset ?? -1);
            expect(`${key}${value}`).not.toContain('NEIGH');
          }
        } catch (error) {
          if (!hasCode(error, 'CORRUPT_DATA', 'UNKNOWN_FORMAT')) throw error;
          refused++;
        }
      }),
      { seed, numRuns: 10_000 },
    );
    expect(refused).toBeGreaterThan(2500);
  });
});
