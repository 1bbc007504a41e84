export type EncodingName = 'utf-8' | 'utf-16le' | 'utf-16be';

/** Converts between a Unicode encoding and UTF-8. Splitters and decoders see only UTF-8. */
interface Encoding {
  /** Invalid input comes out as invalid UTF-8, so that the error is reported for the record that contains it. */
  toUtf8(chunks: AsyncGenerator<Buffer, void>): AsyncGenerator<Buffer, void>;
  /** Converts a piece of that UTF-8 back into the file's bytes, for counting offsets and checksums. */
  original(text: Buffer): Buffer;
  /** The cause and the remedy for a record with invalid bytes. */
  readonly invalid: string;
}

export const INVALID_UTF8 = Buffer.of(0xff);
const LONE_SURROGATE = /\p{Surrogate}/u;

export const ENCODINGS: Record<EncodingName, Encoding> = {
  'utf-8': {
    toUtf8: (chunks) => chunks,
    original: (text) => text,
    invalid:
      'it is not valid UTF-8; the file is probably in a legacy code page, so name that, ' +
      "as in encoding: 'windows-1252', or save it as UTF-8",
  },
  'utf-16le': utf16(false),
  'utf-16be': utf16(true),
};

/**
 * Uses the byte-order mark if there is one. Without a mark, UTF-16 shows by the zero byte in a first character that is
 * ASCII. `textOffset` is the length of the mark.
 */
export function detectEncoding(head: Buffer): { encoding: EncodingName; textOffset: number } {
  if (head[0] === 0xff && head[1] === 0xfe) return { encoding: 'utf-16le', textOffset: 2 };
  if (head[0] === 0xfe && head[1] === 0xff) return { encoding: 'utf-16be', textOffset: 2 };
  if (head[0] !== 0 && head[1] === 0) return { encoding: 'utf-16le', textOffset: 0 };
  if (head[0] === 0 && head[1] !== 0) return { encoding: 'utf-16be', textOffset: 0 };
  return { encoding: 'utf-8', textOffset: hasUtf8Mark(head, 0) ? 3 : 0 };
}

export function hasUtf8Mark(bytes: Buffer, at: number): boolean {
  return bytes[at] === 0xef && bytes[at + 1] === 0xbb && bytes[at + 2] === 0xbf;
}

/**
 * TextDecoder is not used, because it either replaces a bad character or rejects the whole chunk with its good records.
 */
function utf16(bigEndian: boolean): Encoding {
  return {
    async *toUtf8(chunks) {
      let rest = Buffer.alloc(0);
      for await (const chunk of chunks) {
        const bytes = Buffer.concat([rest, chunk]);
        let whole = bytes.length & ~1;
        const endsInHalfAPair = ((bytes[whole - (bigEndian ? 2 : 1)] ?? 0) & 0xfc) === 0xd8;
        if (endsInHalfAPair) whole -= 2;
        rest = bytes.subarray(whole);
        const units = bytes.subarray(0, whole);
        const text = (bigEndian ? units.swap16() : units).toString('utf16le');
        if (!text.isWellFormed()) {
          yield Buffer.concat([Buffer.from(text.slice(0, text.search(LONE_SURROGATE))), INVALID_UTF8]);
          return;
        }
        yield Buffer.from(text);
      }
      if (rest.length > 0) yield INVALID_UTF8;
    },
    original(text) {
      const units = Buffer.from(text.toString(), 'utf16le');
      return bigEndian ? units.swap16() : units;
    },
    invalid: 'it is not valid UTF-16, although the file begins as UTF-16; the file is damaged or cut short',
  };
}
