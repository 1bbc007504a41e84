import { parseJson } from './json-parse.js';
import { MAX_END } from './json-scalars.js';
import { learnShape, type ShapeReader } from './json-shape.js';

/**
 * Enough shapes for a couple of optional fields. Each further shape adds a failed attempt for records that fit none.
 */
const MAX_SHAPES = 4;
/**
 * How many records must miss all known shapes before a new shape is learned. Compiling a shape costs as much as
 * decoding thousands of records, so the interval doubles each time, up to MAX_LEARN_INTERVAL.
 */
const FIRST_LEARN_INTERVAL = 16;
const MAX_LEARN_INTERVAL = 65_536;
/** When misses outnumber hits by this many, the next PAUSE_RECORDS records go straight to `parseJson`. */
const MAX_EXCESS_MISSES = 128;
const PAUSE_RECORDS = 16_384;

/**
 * Returns a decoder that learns the shapes of its records (see json-shape.ts), and reads records of a known shape with
 * generated code. All other records go to `parseJson`.
 */
export function jsonDecoder(
  bigint: boolean,
  warn?: (problem: string) => void,
): (bytes: Buffer, start: number, end: number) => unknown {
  /** The known shapes, starting with the one that matched last. */
  const shapes: ShapeReader[] = [];
  let learnInterval = FIRST_LEARN_INTERVAL;
  let missesUntilLearning = FIRST_LEARN_INTERVAL;
  let excessMisses = 0;
  let paused = 0;

  function readKnownShape(bytes: Buffer, start: number, end: number): unknown {
    for (let index = 0; index < shapes.length; index++) {
      const shape = shapes[index]!;
      const value = shape(bytes, start, end);
      if (value === undefined) continue;
      if (index > 0) {
        shapes[index] = shapes[0]!;
        shapes[0] = shape;
      }
      return value;
    }
    return undefined;
  }

  function learn(sample: Buffer): void {
    learnInterval = Math.min(learnInterval * 2, MAX_LEARN_INTERVAL);
    missesUntilLearning = learnInterval;
    const shape = learnShape(sample, bigint);
    // The record may have missed because of a value and not because of its shape. Then the new shape fails on it too,
    // and is not worth keeping.
    if (shape?.(sample, 0, sample.length) === undefined) return;
    if (!shapes.includes(shape) && shapes.unshift(shape) > MAX_SHAPES) shapes.pop();
  }

  return (bytes, start, end) => {
    if (paused > 0) {
      paused--;
      missesUntilLearning--;
      return parseJson(bytes, start, end, bigint, warn);
    }
    const known = end <= MAX_END ? readKnownShape(bytes, start, end) : undefined;
    if (known !== undefined) {
      if (excessMisses > 0) excessMisses--;
      return known;
    }
    const value = parseJson(bytes, start, end, bigint, warn);
    if (--missesUntilLearning <= 0) learn(bytes.subarray(start, end));
    if (++excessMisses === MAX_EXCESS_MISSES) {
      excessMisses = 0;
      paused = PAUSE_RECORDS;
    }
    return value;
  };
}
