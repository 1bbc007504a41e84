import { KeyshedError, messageOf } from '../../base/errors.js';
import { type BadRecordOptions, isRecordFault, openBadRecords } from '../../contracts/bad-records.js';
import type { TaskContext } from '../../contracts/context.js';
import type { Channel, BadRecordHandler } from '../../contracts/operator.js';
import { toJsonLoosely } from '../../values/loose-json.js';
import { isBlamed } from '../context/error-location.js';

/** Undefined if a failure of this operator is to stop the job. `where` names the input record, if that is known. */
export async function openBadRecordHandler(
  task: TaskContext,
  options: BadRecordOptions | undefined,
  label: string,
  where?: () => string,
): Promise<BadRecordHandler | undefined> {
  if (!options || options.onBadRecord === 'stop') return undefined;
  const reject = await openBadRecords(task, options, label);
  return (cause, subject, atInput) => {
    // What an operator further down the chain threw is that one's to decide.
    if (isBlamed(cause) || !isRecordFault(cause)) throw cause;
    const input = atInput ? where?.() : undefined;
    const code = cause instanceof KeyshedError ? cause.code : 'FUNCTION_FAILED';
    const error = new KeyshedError(code, `${label}${input ? `, at ${input}` : ''}: ${messageOf(cause)}`);
    reject({ error, value: toJsonLoosely(subject), place: { operator: label, ...(input && { input }) } });
  };
}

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
