import { KeyshedError, messageOf } from '../../base/errors.js';
import { type BadRecordOptions, isRecordFault, openBadRecords } from '../../contracts/bad-records.js';
import type { TaskContext } from '../../contracts/context.js';
import type { Channel, BadRecordHandler } from '../../contracts/operator.js';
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
  return (cause, subject, atInput) => {
    // An error from further down the chain is governed by the options of the operator that threw it. An error that is
    // not the record's fault is never skipped.
    if (isBlamed(cause) || !isRecordFault(cause)) throw cause;
    const input = atInput ? where?.() : undefined;
    const code = cause instanceof KeyshedError ? cause.code : 'FUNCTION_FAILED';
    const error = new KeyshedError(code, `${label}${input ? `, at ${input}` : ''}: ${messageOf(cause)}`);
    reject({ error, value: toJsonLoosely(subject), place: { operator: label, ...(input && { input }) } });
  };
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
      } catch (error) {
        handleBadRecord(error, value, true);
      }
    },
  };
}
