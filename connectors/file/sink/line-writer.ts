import { json } from '../../formats/json/json.js';

/** Turns one task's records into the text of its file. */
export interface LineWriter {
  /** Throws an Error that names the cause if the format cannot hold the value. Nothing of it is written then. */
  write(value: unknown): void;
  /** Hands over what it has held back. */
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
