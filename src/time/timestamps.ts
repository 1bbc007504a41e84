/** The timestamp of a record that has none. A number, so that the hot path handles one type. */
export const NO_TIMESTAMP = -Infinity;

/** The watermark before the first one. */
export const START_OF_TIME = -Infinity;

/** The watermark at the end of bounded input: Flink's `Long.MAX_VALUE`. */
export const END_OF_TIME = Infinity;
