/** The timestamp of a record that has none. A number, so that the hot path handles one type. */
export const NO_TIMESTAMP = -Infinity;
