import { checkOptions, invalidArgument } from '../base/arguments.js';

/** The options for running a job. */
export interface ExecuteOptions {
  /**
   * Stops the job when it is aborted. The job first commits what it has done. Open windows do not fire: on Kafka they
   * stay open for the job's next start.
   */
  readonly signal?: AbortSignal;
}

/** `others` names the options that `method` accepts besides `signal`. */
export function checkExecuteOptions<O extends ExecuteOptions>(
  options: O,
  method: string,
  ...others: (keyof O & string)[]
): void {
  checkOptions(options, method, ['signal', ...others]);
  const { signal } = options;
  if (signal !== undefined && typeof signal?.addEventListener !== 'function')
    throw invalidArgument(`The signal for ${method}`, signal, 'an AbortSignal');
}
