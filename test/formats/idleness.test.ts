import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { decodeMark, layoutOf } from '../../connectors/kafka/keyed/progress-format.js';
import { ProgressReader } from '../../connectors/kafka/keyed/progress-reader.js';
import type { ProgressSnapshot } from '../../connectors/kafka/keyed/progress-snapshot.js';
import { MemoryLog } from '../../connectors/memory/memory-log.js';
import type { TaskContext } from '../../src/contracts/context.js';
import { checkMessage } from '../../src/runtime/exchange/exchange-format.js';
import { deserialize } from '../../src/values/serialization.js';

/**
 * The marks of two writers with the times when they were written, and a reader's position after them. Writer 0 reaches the
 * watermarks 10, 20 and 30. Writer 1 is idle at 5, and in version 2 it last caught up between the 20 and the 30.
 */
interface Recorded {
  marks: [writtenAt: number, json: string][];
  position: string;
  exchangeMessages?: string[];
}

const recorded = (version: number): Recorded =>
  JSON.parse(readFileSync(new URL(`idleness-${version}.json`, import.meta.url), 'utf8'));
const valueOf = (base64: string): unknown => deserialize(Buffer.from(base64, 'base64'), 'The fixture');

async function watermarkAfter(marks: Recorded['marks'], start: ProgressSnapshot | number): Promise<number> {
  const log = new MemoryLog();
  await log.ensureTopic({ topic: 'keyed.progress', partitions: 1, config: { 'retention.ms': '-1' } });
  const writer = await log.openWriter('marks');
  const appender = await writer.appender({ topic: 'keyed.progress', partition: 0 });
  for (const [writtenAt, json] of marks) appender.append('key', json, writtenAt);
  await writer.seal().commit();

  const layout = layoutOf('keyed', decodeMark(Buffer.from(marks[0]![1]), 'keyed', 0).layout);
  const data = { all: [0], behind: false, position: () => 0, prefer() {} };
  const reader = new ProgressReader({ log, wake() {} } as unknown as TaskContext, layout, data, start);
  let watermark = -Infinity;
  await expect
    .poll(() => (reader.poll({ watermark: (time) => (watermark = time), idle() {} }), reader.caughtUp))
    .toBe(true);
  await log.close();
  return watermark;
}

it("takes the word of a version 1 writer that it is idle, in marks and in a reader's stored position", async () => {
  const { marks, position } = recorded(1);
  expect(await watermarkAfter(marks, 0)).toBe(30);
  expect(await watermarkAfter(marks, valueOf(position) as ProgressSnapshot)).toBe(30);
});

it('passes an idle writer of version 2 only as far as it has caught up', async () => {
  const { marks, position } = recorded(2);
  const renewed: Recorded['marks'] = [...marks, [3500, marks[3]![1].replace('2500', '3500')]];
  expect(await watermarkAfter(marks, 0)).toBe(20);
  expect(await watermarkAfter(marks, valueOf(position) as ProgressSnapshot)).toBeLessThanOrEqual(20);
  expect(await watermarkAfter(renewed, valueOf(position) as ProgressSnapshot)).toBe(30);
});

it('reads an exchange message with a catch-up time', () => {
  const messages = recorded(2).exchangeMessages!.map((bytes) =>
    checkMessage(valueOf(bytes), () => true, 'The fixture'),
  );
  expect(messages).toEqual([
    [1, 3, 'i', true],
    [2, 3, 'c', 2500],
  ]);
});
