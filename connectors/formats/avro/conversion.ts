/** Converts between the value that an Avro logical type stores and the value that a job sees. It never rounds. */
export interface Conversion {
  /** The name of the logical type with its parameters, such as `decimal(9, 2)`. */
  readonly name: string;
  /** Conversions of the same family can write each other's values, as `timestamp-micros` can a `timestamp-millis`. */
  readonly family: string;
  read(stored: never): unknown;
  /** Converts a job's value for storing. An error's message is written to follow `name`, such as `takes a Date`. */
  write(value: unknown): unknown;
}
