import { viewOf } from '../../../src/values/bytes/text-bytes.js';
import { generate, literalName } from '../../../src/values/generated-code.js';
import { ScalarReader } from './json-scalars.js';

/** Reads a record of one shape, and returns undefined for any other bytes. */
export type ShapeReader = (bytes: Buffer, start: number, end: number) => unknown;

/** A shape is a record's text without its scalars: brackets, field names and white space, byte for byte. */
interface Shape {
  /** The text before each scalar, and after the last. */
  readonly gaps: string[];
  /** Each scalar in the sample, as a guess at its type. */
  readonly samples: string[];
  /** A JavaScript literal that builds the record from the variables v0, v1 and so on. */
  readonly literal: string;
}

// Beyond these V8 does not optimize the generated function, and JSON.parse is faster.
const MAX_SAMPLE_BYTES = 4096;
const MAX_SCALARS = 48;
const MAX_GAP_BYTES = 1024;
/** JSON.parse is also faster on records that are mostly long text. */
const MAX_BYTES_PER_SCALAR = 80;

/** By their source. All tasks share them, so V8 optimizes each once. */
const readers = new Map<string, ShapeReader | undefined>();
const MAX_READERS = 256;

const TOKEN = /(?<name>"(?:[^"\\]|\\.)*")\s*:|(?<scalar>"(?:[^"\\]|\\.)*"|[\w.+-]+)|(?<mark>[[\]{},])/g;

/**
 * Generates a reader for records shaped like the sample, which must be valid JSON. It compares bytes with constants and
 * builds the record with one literal, which saves making the text, looking up each field name and finding V8's hidden
 * class. Returns undefined if the sample is too large or the process forbids generated code.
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

/** Conditions of which one holds unless these bytes come next. The last word overlaps the one before it. */
function differences(bytes: Buffer): string[] {
  if (bytes.length < 4) return Array.from(bytes, (byte, offset) => `bytes[at + ${offset}] !== ${byte}`);
  return Array.from({ length: Math.ceil(bytes.length / 4) }, (_, word) => {
    const offset = Math.min(4 * word, bytes.length - 4);
    return `view.getInt32(at + ${offset}, true) !== ${bytes.readInt32LE(offset)}`;
  });
}

/** A direct call for the likely type lets V8 inline it. Any other scalar, such as null, still fits the shape. */
function scalarCall(reader: string, sample: string, bigint: boolean): string {
  const any = `${reader}.any(bytes, at, end, ${bigint})`;
  if (sample.startsWith('"')) return `bytes[at] === 0x22 ? ${reader}.string(bytes, view, at, end) : ${any}`;
  if (!/^[\d-]/.test(sample)) return any;
  const number = /^\d+$/.test(sample) ? 'number(bytes, view' : 'anyNumber(bytes';
  return `bytes[at] > 0x22 && bytes[at] <= 0x39 ? ${reader}.${number}, at, end, ${bigint}) : ${any}`;
}
