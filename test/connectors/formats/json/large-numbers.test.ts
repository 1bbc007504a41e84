import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileSource, json, kafkaSink, kafkaSource, type Source, text } from 'keyshed';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { local } from '../../../api/support.js';
import { unique } from '../../../support/unique.js';
import { withWarnings } from '../../../support/warnings.js';

type Post = { id: number | bigint };

// A double holds each of these ids exactly, but prints it with other digits.
const IDS = ['1808728873043521536', '1808728873043525632', '1808728873043529728', '1808728873043533824'];
const LINES = IDS.map((id) => `{"id":${id}}`);
const topic = unique('posts');
const folder = mkdtempSync(join(tmpdir(), 'keyshed-'));
const path = join(folder, 'posts.jsonl');

beforeAll(async () => {
  writeFileSync(path, LINES.join('\n'));
  const env = local();
  env.fromCollection(LINES).sinkTo(kafkaSink({ topic, format: text(), partitions: 2, key: (line) => line }));
  await env.execute(topic);
});
afterAll(() => rmSync(folder, { recursive: true }));

describe.each<[string, string, (bigint: boolean) => Source<Post>]>([
  ['a topic', topic, (bigint) => kafkaSource({ topic, format: json<Post>({ bigint }), bounded: true })],
  ['a file', path, (bigint) => fileSource<Post>({ path, bigint })],
])('ids of 64 bits in %s', (_, place, source) => {
  const read = (bigint: boolean) =>
    withWarnings(() =>
      local(2)
        .fromSource(source(bigint))
        .map(({ id }) => String(id))
        .executeAndCollect(),
    );

  it('cause one warning, which names the place and the option', async () => {
    const { warnings } = await read(false);
    expect(warnings).toEqual([expect.stringContaining(place)]);
    expect(warnings[0]).toContain('bigint: true');
  });

  it('keep their digits with that option', async () => {
    const { result, warnings } = await read(true);
    expect([result.sort(), warnings]).toEqual([IDS, []]);
  });
});
