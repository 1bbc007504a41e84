import { parseJson } from './json-parse.js';
import { MAX_END } from './json-scalars.js';
import { learnShape, type ShapeReader } from './json-shape.js';

/** Enough for a couple of optional fields. Each one more is another failed try for a record that fits none. */
const MAX_SHAPES = 4;
/** Compiling costs as much as thousands of records, so the number of misses between two lessons doubles. */
const FIRST_LESSON = 16;
const RAREST_LESSON = 65_536;
/** When misses lead hits by this many, the next PAUSE records go straight to `parseJson`. */
const PATIENCE = 128;
const PAUSE = 16_384;

/** A decoder that learns the shapes of the records it sees, and leaves all others to `parseJson`. */
export function jsonDecoder(bigint: boolean): (bytes: Buffer, start: number, end: number) => unknown {
  /** The one that last fitted comes first. */
  const shapes: ShapeReader[] = [];
  let lessonInterval = FIRST_LESSON;
  let untilLesson = FIRST_LESSON;
  let missLead = 0;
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
    lessonInterval = Math.min(lessonInterval * 2, RAREST_LESSON);
    untilLesson = lessonInterval;
    const shape = learnShape(sample, bigint);
    // A record may have missed for a value, not for its shape. Then its own shape fails on it too.
    if (shape?.(sample, 0, sample.length) === undefined) return;
    if (!shapes.includes(shape) && shapes.unshift(shape) > MAX_SHAPES) shapes.pop();
  }

  return (bytes, start, end) => {
    if (paused > 0) {
      paused--;
      untilLesson--;
      return parseJson(bytes, start, end, bigint);
    }
    const known = end <= MAX_END ? readKnownShape(bytes, start, end) : undefined;
    if (known !== undefined) {
      if (missLead > 0) missLead--;
      return known;
    }
    const value = parseJson(bytes, start, end, bigint);
    if (--untilLesson <= 0) learn(bytes.subarray(start, end));
    if (++missLead === PATIENCE) {
      missLead = 0;
      paused = PAUSE;
    }
    return value;
  };
}
