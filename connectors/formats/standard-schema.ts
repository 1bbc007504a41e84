import { invalidArgument } from '../../src/base/arguments.js';
import { KeyshedError } from '../../src/base/errors.js';
import { count } from '../../src/base/show.js';
import { abandon, isThenable } from '../../src/base/synchronous.js';
import { NotYetDecodable } from './format.js';

interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

type Outcome<T> = { readonly value: T; readonly issues?: undefined } | { readonly issues: readonly Issue[] };

/** A schema of Zod, Valibot, ArkType or any other library that implements Standard Schema. */
export interface StandardSchema<T> {
  readonly '~standard': {
    readonly version: 1;
    readonly validate: (value: unknown) => Outcome<T> | Promise<Outcome<T>>;
  };
}

const ISSUES_SHOWN = 3;

/** Gives a function that returns the schema's output for a value, or throws what is wrong with it. */
export function validatorOf<T>(schema: StandardSchema<T>): (value: unknown) => T {
  const standard = (schema as StandardSchema<T> | null)?.['~standard'];
  if (standard?.version !== 1 || typeof standard.validate !== 'function') {
    throw invalidArgument('The schema of json', schema, "a Standard Schema, such as one of Zod's or Valibot's");
  }
  return (value) => {
    const outcome = standard.validate(value);
    if (isThenable(outcome)) {
      abandon(outcome);
      throw asynchronous();
    }
    if (!outcome.issues) return outcome.value;
    const { issues } = outcome;
    const more = issues.length > ISSUES_SHOWN ? [`and ${count(issues.length - ISSUES_SHOWN, 'other')}`] : [];
    throw new Error(
      `it does not fit the schema (${[...issues.slice(0, ISSUES_SHOWN).map(describe), ...more].join('; ')})`,
    );
  };
}

/** The fault is the job's, so it fails the task where a bad record might be skipped. */
function asynchronous(): Error {
  const message =
    'The schema of json returned a promise, but it must be synchronous: it has an async check, or one that throws. ' +
    'To call a service, use AsyncDataStream.orderedWait or unorderedWait.';
  return new NotYetDecodable(Promise.reject(new KeyshedError('FUNCTION_FAILED', message)), message);
}

function describe({ message, path = [] }: Issue): string {
  const steps = path.map((step) => String(typeof step === 'object' ? step.key : step));
  const text = steps.length > 0 ? `${steps.join('.')}: ${message}` : message;
  // Both may quote the record, which must not break the log line or steer a terminal.
  return text.slice(0, 200).replace(/[\p{Cc}\p{Cf}]/gu, ' ');
}
