import { withOwnCode } from '../base/own-code.js';
import type { Channel } from './operator.js';

/** Counts the records that it passes on. */
export const counting = withOwnCode(
  (counter: { records: number }, record: Channel['record']): Channel['record'] =>
    (value, timestamp) => {
      record(value, timestamp);
      counter.records++;
    },
);
