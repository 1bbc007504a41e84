import { invalidArgument } from '../../src/base/arguments.js';
import { Mistake } from '../../src/base/mistakes.js';
import { count } from '../../src/base/show.js';
import { abandon, isThenable } from '../../src/base/synchronous.js';

/** One thing that a schema found wrong with a value. */
interface Issue {
  /** What is wrong, in the words of the schema's library. */
  readonly message: string;
  /** The steps from the whole value to the part that is wrong. */
  readonly path?:
    | readonly (
        | PropertyKey
        | {
            /** A property's name or an array's index. */
            readonly key: PropertyKey;
          }
      )[]
    | undefined;
}

/** The result of validating a value: either the valid value, or its issues. */
type Outcome<T> =
  | {
      /** The valid value, with any conversions that the schema makes. */
      readonly value: T;
      /** A valid value has no issues. */
      readonly issues?: undefined;
    }
  | {
      /** What is wrong with the value. */
      readonly issues: readonly Issue[];
    };

/** A schema from Zod, Valibot, ArkType or any other library that implements Standard Schema. */
export interface StandardSchema<T> {
  /** The property through which all such libraries offer validation. */
  readonly '~standard': {
    /** The version of the Standard Schema interface. */
    readonly version: 1;
    /** Checks a value. Keyshed refuses a schema that returns a promise here. */
    readonly validate: (value: unknown) => Outcome<T> | Promise<Outcome<T>>;
  };
}

const ISSUES_SHOWN = 3;

/** Returns a function that gives the schema's output for a value, or throws an Error that lists what is wrong. */
export function validatorOf<T>(schema: StandardSchema<T>): (value: unknown) => T {
  const standard = (schema as StandardSchema<T> | null)?.['~standard'];
  if (standard?.version !== 1 || typeof standard.validate !== 'function') {
    throw invalidArgument('The schema of json', schema, "a Standard Schema, such as one of Zod's or Valibot's");
  }
  return (value) => {
    const outcome = standard.validate(value);
    if (isThenable(outcome)) {
      abandon(outcome);
      throw new Mistake(
        'The schema of json returned a promise, but it must be synchronous: it has an async check, or one that throws. ' +
          'To call a service, use AsyncDataStream.orderedWait or unorderedWait.',
      );
    }
    if (!outcome.issues) return outcome.value;
    const { issues } = outcome;
    const more = issues.length > ISSUES_SHOWN ? [`and ${count(issues.length - ISSUES_SHOWN, 'other')}`] : [];
    throw new Error(
      `it does not fit the schema (${[...issues.slice(0, ISSUES_SHOWN).map(describe), ...more].join('; ')})`,
    );
  };
}

function describe({ message, path = [] }: Issue): string {
  const steps = path.map((step) => String(typeof step === 'object' ? step.key : step));
  const text = steps.length > 0 ? `${steps.join('.')}: ${message}` : message;
  // The path and the message may quote the record. Its control characters could break a log line or control a terminal.
  return text.slice(0, 200).replace(/[\p{Cc}\p{Cf}]/gu, ' ');
}
