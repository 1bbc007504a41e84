import { hasCode, KeyshedError, messageOf } from '../../base/errors.js';
import { type BadRecordOptions, isRecordFault, openBadRecords, Streak } from '../../contracts/bad-records.js';
import type { TaskContext } from '../../contracts/context.js';
import type { BadRecordHandler, Channel, Operator } from '../../contracts/operator.js';
import { toJsonLoosely } from '../../values/loose-json.js';
import { isBlamed } from '../context/error-location.js';

/**
 * Creates the function that an operator calls when a record made it fail. The function skips the record or sends it to
 * the dead-letter destination, as `options` say. Returns undefined if a bad record is to stop the job.
 *
 * `where` describes the position of the current input record, if the operator can know it.
 */
export async function openBadRecordHandler(
  task: TaskContext,
  options: BadRecordOptions | undefined,
  label: string,
  where?: () => string,
): Promise<BadRecordHandler | undefined> {
  if (!options || options.onBadRecord === 'stop') return undefined;
  const reject = await openBadRecords(task, options, label);
  const [inputs, calls] = [new Streak(), new Streak()];
  const handle = (cause: unknown, subject: unknown, atInput?: boolean): void => {
    // An error from further down the chain is governed by the options of the operator that threw it. An error that is
    // not the record's fault is never skipped.
    if (isBlamed(cause) || !isRecordFault(cause)) throw cause;
    const input = atInput ? where?.() : undefined;
    const code = cause instanceof KeyshedError ? cause.code : 'FUNCTION_FAILED';
    const error = new KeyshedError(code, `${label}${input ? `, at ${input}` : ''}: ${messageOf(cause)}`);
    const place = { operator: label, ...(input && { input }) };
    reject({ error, value: toJsonLoosely(subject), place }, atInput ? inputs : calls);
  };
  return Object.assign(handle, { inputs, calls });
}

/** Wraps an operator's input so that an error thrown for a record goes to `handleBadRecord`. */
export function guardedInput(
  target: Pick<Channel, 'record'>,
  handleBadRecord: BadRecordHandler,
): Pick<Channel, 'record'> {
  return {
    record(value, timestamp): void {
      try {
        target.record(value, timestamp);
        handleBadRecord.inputs.end();
      } catch (error) {
        handleBadRecord(error, value, true);
      }
    },
  };
}

/**
 * The advice for an error that stopped an operator behind an exchange, or undefined if skipping the record would not
 * help. The obvious remedy fails there: a filter in front of the exchange never sees the records that are already in it.
 */
export function adviceBehindExchange(error: unknown, { handlesBadRecords }: Operator): string | undefined {
  // An operator that handles bad records itself does not skip the errors of its trigger, evictor or gap. Of its errors,
  // only those of the built-in aggregations are known to be skipped.
  if (!isRecordFault(error) || (handlesBadRecords && !hasCode(error, 'FIELD_MISSING', 'UNSUPPORTED_VALUE'))) return;
  return (
    'The record has already entered an exchange, so a filter in front of that exchange will not remove it. ' +
    "To go on past it, call onBadRecord('skip') or deadLetterTopic on this operator."
  );
}
