import { after, type Content } from './content.js';
import { detectEncoding, ENCODINGS, type EncodingName } from './encodings.js';
import { unreadable } from './input-file.js';
import type { FileFormat, FileSourceOptions } from './options.js';
import { MAX_RECORD_BYTES } from './splitter.js';
import { type Chunks, peek } from './unpack.js';

export interface FileLayout {
  readonly format: FileFormat;
  readonly encoding: EncodingName;
  /** The byte-order mark. Empty if the file has none. */
  readonly mark: Buffer;
}

/** The start of a file. Its UTF-8 bytes are decoded as Latin-1, because only ASCII characters matter here. */
interface Opening {
  /** Up to HEAD_BYTES of text, from the first character that is not blank. */
  head: string;
  /** The last character of the first line, ignoring blank lines and trailing blanks. */
  endOfFirstLine: string;
  /**
   * The start of the next line that is not blank. Empty if there is none, or if the first line exceeds the record
   * limit.
   */
  secondLine: string;
}

const HEAD_BYTES = 64 * 1024;

/** The first bytes, in hex, of kinds of file that the source cannot read, each with the reason to give the user. */
const SIGNATURES: readonly (readonly [RegExp, string])[] = [
  [/^1f8b/, 'it is compressed with gzip twice; decompress it first'],
  [/^28b52ffd/, 'it is compressed with zstd; decompress it first'],
  [/^fd377a58/, 'it is compressed with xz; decompress it first'],
  [/^(504b0304|d0cf11e0)/, 'it is a zip archive or a workbook; unpack it, or save the sheet as CSV'],
  [/^4f626a01/, 'it is an Avro file; convert it first'],
  [/^(fffe0000|0000feff|(?!00)..000000|000000(?!00))/, "it is in UTF-32; use encoding: 'utf-32', or save it as UTF-8"],
];

/** More such kinds, whose first bytes are letters. Text can begin with those too, so the bytes after them must fit. */
const LETTER_SIGNATURES: readonly (readonly [RegExp, string])[] = [
  [/^BZh\d(?:1AY&SY|.rE8P)/, 'it is compressed with bzip2; decompress it first'],
  [/^PAR1.{0,16}[^\t\r\n -\xff]/s, 'it is a Parquet file; convert it first'],
];

/** The start of an object with a field, of an array of objects, arrays or strings, or of either over several lines. */
const OPENS_JSON = /^(?:\{\s*(?:"|$)|\[\s*(?:[[\]{"]|$))/;
const STARTS_A_VALUE = /^(?:[[{"\d-]|true|false|null)/;
/**
 * Matches a JSON object's field that holds an array of objects or tuples, or an object whose only field is an array.
 */
const WRAPPED_ARRAY = /"([^"\\]{0,100})"\s*:\s*\[\s*[{[]|^\{\s*"([^"\\]{0,100})"\s*:\s*\[[^:]*$/;

/** Detects a file's encoding and format. Throws if it is another kind of file, or could be read in two ways. */
export async function detectLayout(
  content: Content,
  options: FileSourceOptions,
  signal: AbortSignal,
): Promise<FileLayout> {
  const { path } = content;
  const { format: declared, columns } = options;
  const { magic, chunks } = await peek(after(0, content.opening(signal)));
  const signature = SIGNATURES.find(([pattern]) => pattern.test(magic.toString('hex')));
  if (signature) throw unreadable(path, signature[1]);

  const { encoding, textOffset } = detectEncoding(magic);
  const text = { encoding, mark: magic.subarray(0, textOffset) };
  const opening = await readOpening(openingText(chunks, text));
  const csv = isCsv(opening, options, path);
  const objection =
    foreignText(opening, csv) ?? (csv ? notAskedFor(declared, columns) : notJson(opening, declared, path));
  if (objection !== undefined) throw unreadable(path, objection);
  return { ...text, format: csv ? 'csv' : (declared ?? formatOf(opening)) };
}

/** The content's first chunks as UTF-8, without a byte-order mark. */
export function openingText(chunks: Chunks, { encoding, mark }: Omit<FileLayout, 'format'>): Chunks {
  return ENCODINGS[encoding].toUtf8(after(mark.length, chunks));
}

async function readOpening(chunks: AsyncIterable<Buffer>): Promise<Opening> {
  const opening: Opening = { head: '', endOfFirstLine: '', secondLine: '' };
  let firstLineLength = 0;
  let inFirstLine = true;
  for await (const chunk of chunks) {
    let text = chunk.toString('latin1');
    if (opening.head === '') text = text.trimStart();
    opening.head += text.slice(0, HEAD_BYTES - opening.head.length);
    if (inFirstLine) {
      const lineBreak = text.search(/[\r\n]/);
      inFirstLine = lineBreak < 0;
      const line = inFirstLine ? text : text.slice(0, lineBreak);
      opening.endOfFirstLine = line.trimEnd().at(-1) ?? opening.endOfFirstLine;
      firstLineLength += line.length;
      if (firstLineLength > MAX_RECORD_BYTES) break;
      text = text.slice(line.length);
    }
    opening.secondLine = (opening.secondLine + text).replace(/^(?:\s|\xef\xbb\xbf){1,1024}/, '').trimStart();
    if (opening.secondLine.length >= 'false'.length) break;
  }
  return opening;
}

/**
 * Tells a JSON array from JSON Lines whose records are tuples. Both start with `[`, but within one array no value can
 * directly follow a `]`.
 */
function formatOf({ head, endOfFirstLine, secondLine }: Opening): FileFormat {
  const tuples = endOfFirstLine === ']' && STARTS_A_VALUE.test(secondLine);
  return head.startsWith('[') && !tuples ? 'json' : 'jsonl';
}

/**
 * An empty file is refused, because it is more often the result of a failed export than a real input with no records.
 */
function emptyFile({ head }: Opening): string | undefined {
  return head === '' ? "it is empty; if an input with no records is intended, use format: 'jsonl'" : undefined;
}

function foreignText({ head }: Opening, csv: boolean): string | undefined {
  const signature = LETTER_SIGNATURES.find(([pattern]) => pattern.test(head));
  if (signature) return signature[1];
  if (csv ? /^<(?:\?xml|!doctype|html|table)/i.test(head) : head.startsWith('<'))
    return 'it looks like XML or HTML, not JSON or CSV';
  if (head.startsWith('```')) return 'it begins with a Markdown code fence; remove the lines with ```';
  if (!csv && /^(?:\/[/*]|#)/.test(head)) return 'it begins with a comment, which JSON does not allow; remove it';
  return undefined;
}

/**
 * Whether the text is CSV. If the options declare columns, or the file's name says CSV, then anything that does not
 * look like JSON counts as CSV.
 */
function isCsv({ head }: Opening, { format, columns }: FileSourceOptions, path: string): boolean {
  if (format === 'csv' || head === '') return format === 'csv';
  // Look at several lines, because a title may come before the header, or a damaged line before JSON records.
  const lines = head.split(/[\r\n]+/, 4).map((line) => line.trim());
  if (format === undefined && /\.(?:csv|tsv|tab)(?:\.gz)?$/i.test(path)) return !OPENS_JSON.test(lines[0]!);
  if (lines.some(format === undefined ? looksLikeJson : (line) => /^[[{]/.test(line))) return false;
  if (format === undefined && columns) return true;
  return !/^"(?:[^"\\]|\\.)*(?:"\s*|\\?)$/.test(lines[0]!) && lines.some((line) => /\S\s?[,;\t|]\s?\S/.test(line));
}

/** A CSV row may begin with a bracket too, but then it usually has more cells after that one: `[2024-01-01],hi`. */
function looksLikeJson(line: string): boolean {
  return OPENS_JSON.test(line) || (/^[[{]/.test(line) && !/^.[^[\]{}"]*[\]}][^,;\t|]*[,;\t|]./.test(line));
}

/**
 * Gives the reason to refuse CSV unless the options ask for it. A job that expects JSON's numbers would get strings.
 */
function notAskedFor(declared: FileFormat | undefined, columns: unknown): string | undefined {
  if (declared === 'csv' || (declared === undefined && columns)) return undefined;
  if (declared !== undefined) return "it looks like CSV, not JSON; use format: 'csv'";
  return "it looks like CSV, whose cells have no types; declare its columns, or use format: 'csv' to get them all as text";
}

function notJson(opening: Opening, declared: FileFormat | undefined, path: string): string | undefined {
  if (declared === 'jsonl') return undefined;
  return emptyFile(opening) ?? wrappedArray(opening) ?? (declared === undefined ? loneTuple(opening, path) : undefined);
}

function wrappedArray({ head, endOfFirstLine, secondLine }: Opening): string | undefined {
  const oneLine = secondLine === '';
  const oneObject = head.startsWith('{') && (oneLine || '{[,'.includes(endOfFirstLine));
  // A complete first line with a comma after it is a mistake in JSON Lines. The reader reports it with its line number.
  const strayComma = endOfFirstLine === ',' && tryParse(head.split(/,[ \t]*[\r\n]/, 1)[0]!) !== undefined;
  const match = oneObject && !strayComma ? WRAPPED_ARRAY.exec(head) : null;
  if (!match) return undefined;
  const field = JSON.stringify(Buffer.from(match[1] ?? match[2] ?? '', 'latin1').toString());
  return (
    `it holds one object that wraps an array (in the field ${field}), not an array of records; ` +
    `save that array as a file of its own${oneLine ? ", or use format: 'jsonl' if the object is the only record" : ''}`
  );
}

/**
 * A file whose only line is like `["a",1]` is both a valid JSON array and valid JSON Lines. It is refused as ambiguous
 * unless its name ends in `.json`.
 */
function loneTuple({ head, secondLine }: Opening, path: string): string | undefined {
  if (secondLine !== '' || !head.startsWith('[') || /\.json(?:\.gz)?$/i.test(path)) return undefined;
  // If the line does not parse, it is either too long to be a tuple, or malformed, which the reader will report.
  const values = (tryParse(head) ?? []) as unknown[];
  if (values.every((value) => typeof value === 'object' && value !== null)) return undefined;
  return (
    'its only line could be an array of records or one record that is a tuple; ' +
    "say which with format: 'json' or format: 'jsonl'"
  );
}

function tryParse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}
