import { checkOptions, invalidArgument } from '../base/arguments.js';

export interface ExecuteOptions {
  /** When it is aborted, the job commits what it has and stops. Open windows stay open for its next start. */
  readonly signal?: AbortSignal;
}

/** `others` are the options that the method has beside these. */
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
