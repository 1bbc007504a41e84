import { json } from '../../formats/json/json.js';

/** Turns one task's records into the text of its file. */
export interface LineWriter {
  /** If the format cannot hold the value, this writes none of it and throws an Error that names the cause. */
  write(value: unknown): void;
  /** Appends any text that the writer has buffered. */
  drain?(): void;
  /** The CSV columns, once they are known. */
  readonly columns?: readonly string[];
}

export type Append = (data: string | Uint8Array) => void;

export function jsonLines(append: Append): LineWriter {
  const encode = json().encoder();
  return {
    write(value): void {
      append(encode(value));
      append('\n');
    },
  };
}
