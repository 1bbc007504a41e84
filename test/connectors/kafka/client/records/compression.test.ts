// test/interop/wire shows the codecs against other clients, and test/fuzz against damage.
import { gzipSync } from 'node:zlib';
import { compressFrameSync } from 'lz4-napi';
import { describe, expect, it } from 'vitest';
import { loadSnappy } from '../../../../../connectors/kafka/client/records/codecs/snappy.js';
import { decompress, MAX_DECOMPRESSED_BYTES } from '../../../../../connectors/kafka/client/records/compression.js';
import { failure } from '../../../../runtime/support/jobs.js';
import { SOURCE } from './decode.js';

const [GZIP, SNAPPY, LZ4, ZSTD] = [1, 2, 3, 4];
const hex = (text: string): Buffer => Buffer.from(text.replaceAll(' ', ''), 'hex');
const times = (count: number, bytes: Buffer): Buffer => Buffer.alloc(count * bytes.length, bytes);
const MEBIBYTE = Buffer.alloc(1 << 20);

/** So many mebibytes of zeros, made without ever holding them. */
const ZEROS: [string, number, (mebibytes: number) => Buffer][] = [
  ['gzip', GZIP, (count) => times(count, gzipSync(MEBIBYTE))],
  ['snappy', SNAPPY, (count) => times(count, loadSnappy().compress(MEBIBYTE))],
  [
    'lz4',
    LZ4,
    (count) => {
      const frame = compressFrameSync(Buffer.alloc(1 << 16));
      return Buffer.concat([frame.subarray(0, 7), times(count * 16, frame.subarray(7, -4)), frame.subarray(-4)]);
    },
  ],
  // A frame that states no size, with blocks of 128 KiB of one byte.
  ['zstd', ZSTD, (count) => Buffer.concat([hex('28b52ffd 00 58'), times(count * 8, hex('020010 00')), hex('010000')])],
];

describe.each(ZEROS)('%s', (_, codec, zeros) => {
  it('reads a batch of exactly the limit', () => {
    expect(decompress(codec, zeros(64), SOURCE, 7).length).toBe(MAX_DECOMPRESSED_BYTES);
  });

  it('refuses a larger one', () => {
    expect(() => decompress(codec, zeros(65), SOURCE, 7)).toThrow(
      expect.objectContaining(failure('RECORD_TOO_LARGE', 'offset 7 of topic "flights", partition 3 is over 64 MiB')),
    );
  });
});

it.each([
  ['a snappy block that claims 4 GB', SNAPPY, 'ffffffff0f 00 61', 'RECORD_TOO_LARGE'],
  ['a zstd frame that claims 1 GB', ZSTD, '28b52ffd a0 00000040 010000', 'RECORD_TOO_LARGE'],
  ['a snappy block that is shorter than it states', SNAPPY, '05 00 61', 'CORRUPT_DATA'],
  ['a snappy literal whose length is negative as an int', SNAPPY, '05 fc faffffff 00', 'CORRUPT_DATA'],
  ['an lz4 frame with no end mark', LZ4, '04224d18 604082 01000080 61', 'CORRUPT_DATA'],
  ['a codec that does not exist', 5, '00', 'UNKNOWN_FORMAT'],
])('refuses %s', (_, codec, bytes, code) => {
  expect(() => decompress(codec, hex(bytes), SOURCE, 7)).toThrow(expect.objectContaining(failure(code, 'offset 7')));
});
