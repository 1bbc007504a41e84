import { viewOf } from '../../../src/values/bytes/text-bytes.js';
import { generate, literalName } from '../../../src/values/generated-code.js';
import { ScalarReader } from './json-scalars.js';

/** Reads a record of one shape, and returns undefined for any other bytes. */
export type ShapeReader = (bytes: Buffer, start: number, end: number) => unknown;

/** A shape is a record's exact text without its scalar values: the brackets, field names and white space. */
interface Shape {
  /** The text before each scalar, and after the last. */
  readonly gaps: string[];
  /** The text of each scalar in the sample record, from which its likely type is guessed. */
  readonly samples: string[];
  /** A JavaScript literal that builds the record from the variables v0, v1 and so on. */
  readonly literal: string;
}

// Beyond these three limits V8 does not optimize the generated function, and JSON.parse is faster.
const MAX_SAMPLE_BYTES = 4096;
const MAX_SCALARS = 48;
const MAX_GAP_BYTES = 1024;
/** JSON.parse is also faster on records that are mostly long text. */
const MAX_BYTES_PER_SCALAR = 80;

/** The generated readers, by their source code. All tasks share them, so V8 optimizes each only once. */
const readers = new Map<string, ShapeReader | undefined>();
const MAX_READERS = 256;

const TOKEN = /(?<name>"(?:[^"\\]|\\.)*")\s*:|(?<scalar>"(?:[^"\\]|\\.)*"|[\w.+-]+)|(?<mark>[[\]{},])/g;

/**
 * Generates a reader for records that have the same shape as the sample, which must be valid JSON. Returns undefined if
 * the sample is too large or the process forbids generated code.
 *
 * The reader compares bytes with constants, and builds the record with one object literal. Unlike JSON.parse, it need
 * not decode the bytes to a string, look up each field name, or find V8's hidden class for the object.
 */
export function learnShape(sample: Buffer, bigint: boolean): ShapeReader | undefined {
  if (sample.length > MAX_SAMPLE_BYTES) return undefined;
  const shape = shapeOf(sample.toString());
  if (shape.samples.length > MAX_SCALARS || Buffer.byteLength(shape.gaps.join('')) > MAX_GAP_BYTES) return undefined;
  if (sample.length > MAX_BYTES_PER_SCALAR * shape.samples.length) return undefined;
  const source = sourceOf(shape, bigint);
  if (!readers.has(source)) {
    if (readers.size === MAX_READERS) readers.clear();
    const create = generate<(...helpers: unknown[]) => ShapeReader>(['ScalarReader', 'viewOf'], source);
    readers.set(source, create?.(ScalarReader, viewOf));
  }
  return readers.get(source);
}

function shapeOf(text: string): Shape {
  const gaps: string[] = [];
  const samples: string[] = [];
  let literal = '';
  let gapStart = 0;
  for (const token of text.matchAll(TOKEN)) {
    const { name, scalar, mark } = token.groups as Partial<Record<'name' | 'scalar' | 'mark', string>>;
    if (name !== undefined) {
      literal += `${literalName(JSON.parse(name) as string)}:`;
    } else if (scalar !== undefined) {
      literal += `v${samples.length}`;
      samples.push(scalar);
      gaps.push(text.slice(gapStart, token.index));
      gapStart = token.index + scalar.length;
    } else {
      literal += mark;
    }
  }
  gaps.push(text.slice(gapStart));
  return { gaps, samples, literal };
}

function sourceOf({ gaps, samples, literal }: Shape, bigint: boolean): string {
  const steps = gaps.map((gap, index) => {
    const bytes = Buffer.from(gap);
    const sample = samples[index];
    const misfit = [`end - at ${sample === undefined ? '!==' : '<='} ${bytes.length}`, ...differences(bytes)];
    const check = `if (${misfit.join(' || ')}) return undefined;`;
    if (sample === undefined) return check;
    return `${check}\nat += ${bytes.length};\nconst v${index} = ${scalarCall(`s${index}`, sample, bigint)};\nat = s${index}.next;`;
  });
  const scalars = samples.map((_, index) => `const s${index} = new ScalarReader();\n`).join('');
  return `${scalars}return function readShape(bytes, at, end) {\nconst view = viewOf(bytes);\n${steps.join('\n')}\nreturn ${literal};\n};`;
}

/**
 * The source of conditions, of which at least one is true unless the input continues with `bytes`. They compare four
 * bytes at a time, and the last four may overlap the four before.
 */
function differences(bytes: Buffer): string[] {
  if (bytes.length < 4) return Array.from(bytes, (byte, offset) => `bytes[at + ${offset}] !== ${byte}`);
  return Array.from({ length: Math.ceil(bytes.length / 4) }, (_, word) => {
    const offset = Math.min(4 * word, bytes.length - 4);
    return `view.getInt32(at + ${offset}, true) !== ${bytes.readInt32LE(offset)}`;
  });
}

/**
 * The source of the call that reads one scalar. It calls the method for the sample's type directly, so that V8 can
 * inline it, and falls back to `any`. So a field of another type, such as null, still fits the shape.
 */
function scalarCall(reader: string, sample: string, bigint: boolean): string {
  const any = `${reader}.any(bytes, at, end, ${bigint})`;
  if (sample.startsWith('"')) return `bytes[at] === 0x22 ? ${reader}.string(bytes, view, at, end) : ${any}`;
  if (!/^[\d-]/.test(sample)) return any;
  const number = /^\d+$/.test(sample) ? 'number(bytes, view' : 'anyNumber(bytes';
  return `bytes[at] > 0x22 && bytes[at] <= 0x39 ? ${reader}.${number}, at, end, ${bigint}) : ${any}`;
}
