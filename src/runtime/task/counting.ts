import type { Channel } from '../../contracts/operator.js';
import { withOwnCode } from '../../values/own-code.js';

/** Wraps `record` so that each record which it accepts adds one to `counter.records`. */
export const counting = withOwnCode(
  (counter: { records: number }, record: Channel['record']): Channel['record'] =>
    (value, timestamp) => {
      record(value, timestamp);
      counter.records++;
    },
);
