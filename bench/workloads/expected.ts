import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { cached } from '../../test/services/system/cache.js';
import { Digest } from './digest.js';
import { CLOSING_RECORDS, timeAt } from './generators.js';
import { partitioner } from './inputs.js';
import type { Workload } from './workloads.js';

export type Expected = Pick<Digest, 'count' | 'hash'>;

/** From this many records on, the expected digest takes long enough to compute that it is cached on disk. */
const MIN_RECORDS_TO_CACHE = 5_000_000;

const here = new URL('.', import.meta.url);
/**
 * A hash of this folder's files. It is part of the names of kept topics and cached digests, so a change retires them.
 */
export const VERSION = readdirSync(here)
  .reduce((hash, file) => hash.update(readFileSync(new URL(file, here))), createHash('sha256'))
  .digest('hex')
  .slice(0, 8);

export async function expectedOf(workload: Workload, records: number): Promise<Expected> {
  if (records < MIN_RECORDS_TO_CACHE) return calculate(workload, records);
  const folder = await cached(`bench-digest-${workload.job}-${records}-${VERSION}`, (folder) =>
    writeFile(join(folder, 'digest.json'), JSON.stringify(calculate(workload, records))),
  );
  return JSON.parse(await readFile(join(folder, 'digest.json'), 'utf8'));
}

function calculate({ input, calculate, output: { encode, key, partitions } }: Workload, records: number): Expected {
  const [{ at, leap }, timeOf] = [input.generator, timeAt];
  const upTo = (end: number) => (visit: (record: unknown) => void) => {
    for (let index = 0; index < end; index++) visit(at(index, timeOf(index, records, leap)));
  };
  const digest = new Digest();
  const partitionOf = partitioner(partitions);
  const bytes = Buffer.alloc(4096);
  calculate({ all: upTo(records), windowed: upTo(records - CLOSING_RECORDS) }, (result) => {
    const [text, value] = [key?.(result), encode(result)];
    const start = text ? bytes.write(text) : 0;
    const length = typeof value === 'string' ? bytes.write(value, start) : value.copy(bytes, start);
    digest.add(text ? partitionOf(text) : 0, bytes, 0, start, start, start + length);
  });
  return { count: digest.count, hash: digest.hash };
}
