import { createRequire } from 'node:module';
import { gunzipSync } from 'node:zlib';
import fc from 'fast-check';
import { decompress as readZstd } from 'fzstd';
import { compressFrameSync, decompressFrameSync } from 'lz4-napi';
import { describe, expect, it } from 'vitest';
import { signBatch } from '../../connectors/kafka/client/records/checksum.js';
import { compressBatch } from '../../connectors/kafka/client/records/compression.js';
import { COMPRESSIONS, type Compression } from '../../src/contracts/log.js';
import { decode } from '../connectors/kafka/client/records/decode.js';
import { referenceBatch, type ReferenceRecord, resign } from '../connectors/kafka/client/records/reference-batch.js';
import type { ReadRecord } from '../support/log-records.js';
import { fuzz, PATIENCE, RUNS } from './fuzzer.js';

const HEADER = 61;
const snappy = createRequire(import.meta.url)('snappyjs') as Record<
  'compress' | 'uncompress',
  (bytes: Buffer) => Buffer
>;

const RECORDS: ReferenceRecord[] = Array.from({ length: 12 }, (_, index) => ({
  key: index % 4 === 0 ? null : `airport-${index % 3}`,
  value: index === 5 ? null : JSON.stringify({ delay: index ** 5, note: 'größe '.repeat(index) }),
  timestamp: 1_700_000_000_000 + index * 999,
  headers: index % 5 === 0 ? [{ key: 'trace', value: Buffer.of(index) }] : [],
}));
const PLAIN = referenceBatch(RECORDS);

/** Decoders other than the product's, as far as there are any. They are given only what the product has accepted. */
const SECOND_OPINION: Record<Compression, (body: Buffer) => Uint8Array> = {
  none: (body) => body,
  gzip: (body) => gunzipSync(body),
  snappy(body) {
    if (body.toString('latin1', 1, 7) !== 'SNAPPY') return snappy.uncompress(body);
    const blocks: Buffer[] = [];
    for (let at = 16; at < body.length;) blocks.push(body.subarray(at + 4, (at += 4 + body.readUInt32BE(at))));
    return Buffer.concat(blocks.map((block) => snappy.uncompress(block)));
  },
  lz4: decompressFrameSync,
  zstd: (body) => readZstd(body),
};

/** Forms that other clients write and we do not. */
const OTHER_FORMS: Partial<Record<Compression, Buffer>> = {
  snappy: snappy.compress(PLAIN.subarray(HEADER)),
  lz4: compressFrameSync(PLAIN.subarray(HEADER), { blockChecksums: true, contentChecksum: true }),
};

/** With a length and a checksum that are right. */
function batchOf(body: Uint8Array, codec: Compression): Buffer {
  const batch = Buffer.concat([PLAIN.subarray(0, HEADER), body]);
  batch.writeInt32BE(batch.length - 12, 8);
  batch.writeInt16BE(COMPRESSIONS.indexOf(codec), 21);
  return resign(batch);
}

function shown(records: readonly ReadRecord[]): string {
  return records
    .map(({ key, value, ...rest }) => JSON.stringify([key?.toString('hex'), value?.toString('hex'), rest]))
    .join();
}

/** Each record lies in the bytes as its own length and content, and in this order. */
function checkFoundIn(records: readonly ReadRecord[], body: Buffer): void {
  let at = 0;
  for (const field of records.flatMap(({ key, value }) => [key, value]).filter((one) => one !== null)) {
    at = body.indexOf(field, at);
    if (at < 0) throw new Error(`The batch does not hold ${field.toString('hex')}.`);
    at += field.length;
  }
}

describe.each(COMPRESSIONS)('a batch with compression %s', PATIENCE, (codec) => {
  const compressed = compressBatch(PLAIN, codec);

  it('gives back any records', () => {
    const value = fc.tuple(fc.uint8Array({ maxLength: 200, size: 'max' }), fc.nat(200));
    fc.assert(
      fc.property(fc.array(value, { minLength: 1, maxLength: 5 }), (pieces) => {
        const values = pieces.map(([bytes, times]) => Buffer.concat(Array<Uint8Array>(times).fill(bytes)));
        const plain = referenceBatch(values.map((one) => ({ key: null, value: one, timestamp: 1, headers: [] })));
        const batch = compressBatch(plain, codec);
        signBatch(batch, { id: 1, epoch: 0 }, 0);
        expect(decode(batch).map((read, index) => read.value?.equals(values[index]!))).toEqual(values.map(() => true));
      }),
      RUNS,
    );
  });

  it('is refused or read as another decoder reads it, when its body is damaged beneath a good checksum', () =>
    fuzz({
      samples: [compressed.subarray(HEADER), OTHER_FORMS[codec]].filter((body) => body !== undefined),
      parse: (body) => decode(batchOf(body, codec)),
      check(records, body) {
        const plain = Buffer.from(SECOND_OPINION[codec](body));
        expect(records).toHaveLength(RECORDS.length);
        expect(shown(records)).toBe(shown(decode(batchOf(plain, 'none'))));
        checkFoundIn(records, plain);
      },
    }));

  it('is refused or has its offsets in order, when its header is damaged beneath a good checksum', () =>
    fuzz({
      samples: [compressed.subarray(8, HEADER)],
      parse: (header) => decode(resign(Buffer.concat([Buffer.alloc(8), header, compressed.subarray(HEADER)]))),
      check(records) {
        if (records.length > 0) expect(records.map(({ offset }) => offset)).toEqual([...RECORDS.keys()]);
        checkFoundIn(records, PLAIN);
      },
    }));
});
