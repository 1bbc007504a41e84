import { KeyshedError } from './errors.js';
import { show } from './show.js';

// Job files are not type-checked when they are run, so the API checks its arguments at run time. In these checks,
// `what` names the argument at the start of the error message, such as "The end of fromSequence".

export function invalidArgument(what: string, value: unknown, expected: string): KeyshedError {
  return new KeyshedError('INVALID_ARGUMENT', `${what} is ${show(value)}. It must be ${expected}.`);
}

export function checkInteger(value: number, what: string, least: number, most = Number.MAX_SAFE_INTEGER): number {
  if (Number.isInteger(value) && value >= least && value <= most) return value;
  const range = most === Number.MAX_SAFE_INTEGER ? `of at least ${least}` : `from ${least} to ${most}`;
  throw invalidArgument(what, value, `a whole number ${range}`);
}

export function checkFunction<F>(value: F, what: string): F {
  if (typeof value !== 'function') throw invalidArgument(what, value, 'a function');
  return value;
}

export function checkName(value: string, what: string): string {
  if (typeof value !== 'string' || value === '' || !value.isWellFormed()) {
    throw invalidArgument(what, value, 'text that is not empty');
  }
  return value;
}

/** Whether Kafka accepts this name for a topic. The names `.` and `..` are not allowed. */
export function isTopicName(name: string): boolean {
  return /^(?!\.\.?$)[\w.-]{1,249}$/.test(name);
}

export function checkTopicName(value: string, what: string): string {
  if (typeof value === 'string' && isTopicName(value)) return value;
  throw invalidArgument(what, value, 'up to 249 letters, digits, dots, dashes and underscores');
}

/** Throws if `options` has a property that is not in `known`. A mistyped option would otherwise be silently ignored. */
export function checkOptions<O extends object>(options: O, what: string, known: readonly (keyof O & string)[]): void {
  if (typeof options !== 'object' || options === null)
    throw invalidArgument(`The argument of ${what}`, options, 'an object');
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || (known as readonly string[]).includes(name)) continue;
    throw new KeyshedError('INVALID_ARGUMENT', `${what} has no option ${show(name)}. It takes ${known.join(', ')}.`);
  }
}
