/*
 * Watermark alignment keeps a backfill small. A window closes only when the watermark of its slowest input has passed
 * it. Whatever is read from the other inputs beyond that point has to wait in state. So an input that is too far ahead
 * of the slowest one is paused, and its records wait in Kafka instead.
 *
 * Only an input that has records to read holds the others back, and the slowest input is never paused. So the job always
 * makes progress.
 */

/** An input that has records but whose watermark has not moved for this many milliseconds holds no other back. */
export const ALIGNMENT_PATIENCE = 15_000;
