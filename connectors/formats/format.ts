/** Turns the value of a message into a record, and back. */
export interface Format<T> {
  /** Shown in errors, such as `JSON`. */
  readonly name: string;
  /** A function for one reader. It throws an Error that names the cause; the caller adds the place. */
  decoder(): (bytes: Buffer, start: number, end: number) => T;
  /** A function for one writer. Text is written as UTF-8. It throws for a value that the format cannot hold. */
  encoder(): (value: T) => string | Uint8Array;
}
