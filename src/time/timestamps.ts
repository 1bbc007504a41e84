import { KeyshedError } from '../base/errors.js';
import { isUnconverted, Mistake } from '../base/mistakes.js';
import { show } from '../base/show.js';
import { wrongUnitOf } from './time-unit.js';

/** The timestamp of a record that has none. It is a number, so that the hot path sees only one type. */
export const NO_TIMESTAMP = -Infinity;

/** The watermark of a stream that has not had one yet. */
export const START_OF_TIME = -Infinity;

/** The watermark at the end of bounded input: Flink's `Long.MAX_VALUE`. */
export const END_OF_TIME = Infinity;

/** Checks a timestamp from a user's code, and rounds it down to whole milliseconds. `what` starts the error message. */
export function checkTimestamp(timestamp: number, what: string): number {
  if (typeof timestamp === 'number' && Math.abs(timestamp) <= Number.MAX_SAFE_INTEGER) return Math.floor(timestamp);
  const isBigint = typeof timestamp === 'bigint';
  const unit = isBigint || typeof timestamp === 'number' ? wrongUnitOf(Number(timestamp)) : undefined;
  const hint = unit
    ? ` It looks like ${unit.name}. ${unit.operation} ${isBigint ? 'Number(timestamp)' : 'it'} by ${unit.factor}.`
    : '';
  const message = `${what} ${show(timestamp)}. It must be milliseconds since 1970, as a number.${hint}`;
  throw isUnconverted(timestamp)
    ? new Mistake(message, 'INVALID_TIMESTAMP')
    : new KeyshedError('INVALID_TIMESTAMP', message);
}

export function checkWatermark(watermark: number): number {
  if (typeof watermark === 'number' && !Number.isNaN(watermark)) return watermark;
  throw new KeyshedError('INVALID_TIMESTAMP', `A watermark is ${show(watermark)}. It must be a number.`);
}

/** Throws unless a record has a finite timestamp, which an operator that works in event time needs. */
export function checkEventTime(timestamp: number): number {
  if (Number.isFinite(timestamp)) return timestamp;
  const problem =
    timestamp === NO_TIMESTAMP ? 'has no timestamp' : 'comes from a global window, so its timestamp is the end of time';
  throw new KeyshedError(
    'INVALID_TIMESTAMP',
    `The record ${problem}, and event time needs one. Call assignTimestampsAndWatermarks before it gets here.`,
  );
}
