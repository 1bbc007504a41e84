import type { Channel } from '../../contracts/operator.js';
import { withOwnCode } from '../../values/own-code.js';

/** Counts the records that it passes on. */
export const counting = withOwnCode(
  (counter: { records: number }, record: Channel['record']): Channel['record'] =>
    (value, timestamp) => {
      record(value, timestamp);
      counter.records++;
    },
);
