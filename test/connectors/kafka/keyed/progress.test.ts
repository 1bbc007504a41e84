import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodeMark, encodeMark, layoutOf, type Mark } from '../../../../connectors/kafka/keyed/progress-format.js';
import { ProgressReader } from '../../../../connectors/kafka/keyed/progress-reader.js';
import type { ProgressSnapshot } from '../../../../connectors/kafka/keyed/progress-snapshot.js';
import { createLogger } from '../../../../src/base/logger.js';
import type { TaskContext } from '../../../../src/contracts/context.js';
import type { LogReader, RecordCursor } from '../../../../src/contracts/log.js';

const SEEDED = { seed: 15670, numRuns: 1000 };

const MARK: Mark = {
  layout: { kind: 'key-group-ranges', partitions: 2, maxParallelism: 128, keyType: 'STRING' },
  job: 'shuffle',
  sink: 'id/sink-1',
  generation: 'first',
  writer: 0,
  writers: 3,
  watermark: 1000,
  idle: false,
  ended: false,
  caughtUpAt: null,
  offsets: [4, 7],
};
const bytesOf = (mark: Mark): Buffer => Buffer.from(encodeMark(mark, 0).value);

/** One task's ProgressReader, on marks and read positions that the test holds. */
class Reading {
  readonly marks: Buffer[] = [];
  readonly positions = [0, 0];
  readonly watermarks: number[] = [];
  reader = this.open(0);

  get watermark(): number {
    return this.watermarks.at(-1) ?? -Infinity;
  }

  poll(): void {
    const watermark = (time: number): void => void (time > this.watermark && this.watermarks.push(time));
    this.reader.poll({ watermark, idle(): void {} });
  }

  restart(): void {
    this.reader = this.open(structuredClone(this.reader.snapshot()));
  }

  private open(start: ProgressSnapshot | number): ProgressReader {
    const log = { read: (_: unknown, offset: number) => this.readMarks(offset) };
    const task = { log, clock: Date, subtask: 0, logger: createLogger('silent') } as unknown as TaskContext;
    const data = { all: [0, 1], behind: false, position: (at: number) => this.positions[at]!, prefer(): void {} };
    return new ProgressReader(task, layoutOf('keyed', MARK.layout), data, start);
  }

  private readMarks(position: number): LogReader {
    const take = (): RecordCursor | undefined => {
      const bytes = this.marks[position];
      let calls = 0;
      return (
        bytes &&
        ({
          next: () => calls++ === 0,
          offset: position++,
          bytes,
          valueStart: 0,
          valueEnd: bytes.length,
        } as RecordCursor)
      );
    };
    return { take, position, caughtUp: true, close(): void {} };
  }
}

describe('a progress record', () => {
  function expectTakenOrRefused(bytes: Buffer): void {
    const reading = new Reading();
    reading.marks.push(bytesOf(MARK), bytes);
    reading.positions.fill(Infinity);
    try {
      reading.poll();
    } catch (error) {
      expect(error).toMatchObject({ name: 'KeyshedError' });
      expect(`${(error as any).code}: ${(error as Error).message}`).toMatch(
        /^(CORRUPT_DATA|UNKNOWN_FORMAT): The record at offset 1 of topic keyed\.progress |^LAYOUT_MISMATCH: Topic keyed /,
      );
    }
    expect(reading.watermarks.filter((watermark) => typeof watermark !== 'number' || Number.isNaN(watermark))).toEqual(
      [],
    );
  }

  it('is read as it was written', () => {
    expect(decodeMark(bytesOf(MARK), 'keyed', 0)).toEqual({ format: 1, version: 2, ...MARK });
  });

  it('of a later format is refused as such', () => {
    expect(() => decodeMark(Buffer.from('{"format":2}'), 'keyed', 0)).toThrow(
      expect.objectContaining({ code: 'UNKNOWN_FORMAT' }),
    );
  });

  it('with damaged bytes is taken, or refused with its place', () => {
    const edits = fc.array(fc.tuple(fc.nat(bytesOf(MARK).length - 1), fc.nat(255)), { maxLength: 3 });
    const property = fc.property(edits, fc.option(fc.nat(200), { nil: undefined, freq: 2 }), (changes, length) => {
      const bytes = bytesOf(MARK);
      for (const [at, byte] of changes) bytes[at] = byte;
      expectTakenOrRefused(bytes.subarray(0, length));
    });
    fc.assert(property, SEEDED);
  });

  it('with any value in any field, or in place of all, is taken, or refused with its place', () => {
    const value = fc.oneof(
      fc.jsonValue({ maxDepth: 2 }),
      fc.constantFrom(undefined, -1, 0, 0.5, 2 ** 53, '1', [0], [0, null]),
    );
    const field = fc.constantFrom('format', ...Object.keys(MARK), ...Object.keys(MARK.layout), 'all');
    const property = fc.property(field, value, (name, given) => {
      const change = name in MARK.layout ? { layout: { ...MARK.layout, [name]: given } } : { [name]: given };
      expectTakenOrRefused(
        Buffer.from(JSON.stringify(name === 'all' ? given : { format: 1, ...MARK, ...change }) ?? ''),
      );
    });
    fc.assert(property, SEEDED);
  });
});

describe("a task's watermark", () => {
  const step = fc.oneof(
    fc.record({
      writer: fc.nat(2),
      records: fc.tuple(fc.nat(3), fc.nat(3)),
      time: fc.nat(5),
      ended: fc.nat(9).map((n) => n === 0),
    }),
    fc.record({ partition: fc.nat(1), read: fc.nat(6) }),
    fc.constant('restart' as const),
  );

  it('is never ahead of any writer whose records are unread, and reaches the slowest, whatever the order and the restarts', () => {
    const property = fc.property(fc.array(step, { maxLength: 60, size: 'max' }), (steps) => {
      const reading = new Reading();
      const written: Mark[] = [];
      let ends = [0, 0];
      const timeOf = (writer: number): number => {
        const isRead = (mark: Mark): boolean => mark.offsets.every((offset, at) => offset <= reading.positions[at]!);
        const last = written.findLast((mark) => mark.writer === writer && isRead(mark));
        return last?.ended ? Infinity : (last?.watermark ?? -Infinity);
      };
      const slowest = (): number => Math.min(...[0, 1, 2].map(timeOf));

      for (const next of steps) {
        if (next === 'restart') reading.restart();
        else if ('read' in next) {
          reading.positions[next.partition] = Math.min(
            ends[next.partition]!,
            reading.positions[next.partition]! + next.read,
          );
        } else {
          const before = written.findLast(({ writer }) => writer === next.writer);
          if (before?.ended) continue;
          ends = ends.map((end, at) => end + next.records[at]!);
          written.push({
            ...MARK,
            writer: next.writer,
            ended: next.ended,
            watermark: (before?.watermark ?? 0) + next.time,
            offsets: ends,
          });
          reading.marks.push(bytesOf(written.at(-1)!));
        }
        reading.poll();
        expect(reading.watermark).toBe(slowest());
      }
      reading.positions.splice(0, 2, ...ends);
      reading.poll();
      expect(reading.watermark).toBe(slowest());
      expect(reading.reader.ended).toBe(slowest() === Infinity);
    });
    fc.assert(property, { ...SEEDED, numRuns: 300 });
  });

  it('still advances in steps, and to the last mark, when far more marks wait than are kept', () => {
    const reading = new Reading();
    for (let at = 1; at <= 30_000; at++)
      reading.marks.push(bytesOf({ ...MARK, writers: 1, watermark: at, offsets: [at, 0] }));
    for (let position = 0; position <= 30_000; position += 1000) {
      reading.positions[0] = position;
      reading.poll();
      expect(reading.watermark).toBeLessThanOrEqual(position);
      if (position > 0) expect(reading.watermark).toBeGreaterThan(position - 1000);
    }
    expect(reading.watermark).toBe(30_000);
  });
});
