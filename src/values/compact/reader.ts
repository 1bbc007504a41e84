import v8 from 'node:v8';
import { FieldStrings } from '../bytes/string-cache.js';
import { viewOf } from '../bytes/text-bytes.js';
import { builderFor, type ShapeBuilder, type ValueSource } from './shape-builder.js';
import * as TAG from './tags.js';

/** The string cache for all strings that have no cache of their own, as the fields of a common shape do. */
const ANY_FIELD = new FieldStrings();

/**
 * Decodes the one value that is encoded from `start` to `end` (see tags.ts). The result shares no memory with `bytes`.
 */
export function readCompact(bytes: Buffer, start: number, end: number): unknown {
  const reader = new CompactReader(bytes, start, end);
  const value = reader.value();
  if (reader.at !== end) throw new Error(reader.at < end ? 'bytes are left over' : 'it is cut short');
  return value;
}

class CompactReader implements ValueSource {
  /** The shapes that this message has defined so far, by their number. */
  private readonly shapes: ShapeBuilder[] = [];
  private readonly view: DataView;
  /**
   * The total length of all arrays so far. Without this total, each nested array in a damaged message could allocate
   * room for as many items as the message has bytes.
   */
  private itemsClaimed = 0;

  constructor(
    private readonly bytes: Buffer,
    public at: number,
    private readonly end: number,
  ) {
    this.view = viewOf(bytes);
  }

  value(strings = ANY_FIELD): unknown {
    if (this.at >= this.end) throw new Error('it is cut short');
    const tag = this.bytes[this.at++]!;
    if (tag >= TAG.SMALL) return tag - TAG.SMALL;
    if (tag === TAG.DOUBLE) return this.double();
    if (tag === TAG.INT) return this.int();
    if (tag === TAG.ASCII) return this.ascii(strings);
    return this.other(tag);
  }

  private other(tag: number): unknown {
    switch (tag) {
      case TAG.OBJECT: {
        const shape = this.shapes[this.bytes[this.at++]!];
        if (!shape) throw new Error('an object has an unknown shape');
        return shape.build(this);
      }
      case TAG.ARRAY:
        return this.items();
      case TAG.NULL:
        return null;
      case TAG.UNDEFINED:
        return undefined;
      case TAG.FALSE:
        return false;
      case TAG.TRUE:
        return true;
      case TAG.NEW_SHAPE: {
        const shape = builderFor(this.ascii(ANY_FIELD));
        this.shapes.push(shape);
        return shape.build(this);
      }
      case TAG.UTF8:
        return this.blob().toString();
      case TAG.UTF16:
        return this.blob().toString('utf16le');
      case TAG.BUFFER:
        return Buffer.from(this.blob());
      case TAG.TYPED_ARRAY:
        return v8.deserialize(Buffer.from(this.blob()));
      case TAG.SET:
        return new Set(this.items());
      case TAG.MAP:
        return new Map(this.pairs());
      case TAG.DICTIONARY:
        return Object.fromEntries(this.pairs() as [string, unknown][]);
      case TAG.DATE:
        return new Date(this.value() as number);
      case TAG.BIGINT:
        return BigInt(this.value() as string);
      default:
        throw new Error(`it has the unknown tag ${tag}`);
    }
  }

  private int(): number {
    return this.view.getInt32((this.at += 4) - 4, true);
  }

  private double(): number {
    return this.view.getFloat64((this.at += 8) - 8, true);
  }

  /**
   * Reads a count of bytes or items. Each of those takes at least one byte, so a count beyond the remaining bytes means
   * that the message is damaged. Checking here keeps such a count from causing a huge allocation.
   */
  private count(): number {
    const first = this.bytes[this.at++]!;
    const count = first === TAG.LONG_COUNT ? this.int() >>> 0 : first;
    if (!(count <= this.end - this.at)) throw new Error('it is cut short');
    return count;
  }

  private ascii(strings: FieldStrings): string {
    const count = this.count();
    return strings.read(this.bytes, this.view, this.at, (this.at += count));
  }

  private blob(): Buffer {
    const count = this.count();
    return this.bytes.subarray(this.at, (this.at += count));
  }

  private items(): unknown[] {
    const count = this.count();
    if ((this.itemsClaimed += count) > this.end) throw new Error('it claims more items than it has bytes');
    const items = new Array<unknown>(count);
    for (let i = 0; i < items.length; i++) {
      if (this.bytes[this.at] === TAG.HOLE) this.at++;
      else items[i] = this.value();
    }
    return items;
  }

  private pairs(): [unknown, unknown][] {
    return Array.from({ length: Math.ceil(this.count() / 2) }, () => [this.value(), this.value()]);
  }
}
