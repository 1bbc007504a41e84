/** Between what a logical type stores and what a job sees. Neither way rounds. */
export interface Conversion {
  /** With its parameters, such as `decimal(9, 2)`. */
  readonly name: string;
  /** Conversions of one family can write each other's values. */
  readonly family: string;
  read(stored: never): unknown;
  /** Throws the rest of a sentence that starts with the name, such as `takes a Date`. */
  write(value: unknown): unknown;
}
