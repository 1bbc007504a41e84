// Types that make the compiler refuse a common mistake in one line that says what to do.
//
// A method that uses them has an extra type parameter, here called `Found`, which defaults to `never`. The compiler
// infers it only from an argument that matches a pattern, such as a function that returns a promise. The argument's own
// type is never tested with `extends`, because the compiler cannot decide such a test in code that is generic.
import type { UserFunction } from '../operators/functions/user-functions.js';

/** An argument of the type `any` makes `Found` `any`, and is no mistake. */
type IfFound<Found, Then, Else> = 0 extends 1 & Found ? Else : [Found] extends [never] ? Else : Then;

/**
 * A parameter that takes `Accepted`. For an argument that matches `Pattern` its type is `Message`, which the error then
 * quotes. The branch that names `Pattern` is never taken; it is there for the compiler to infer `Found` from.
 */
type Refuse<Found, Pattern, Message, Accepted> = IfFound<Found, [Found] extends [never] ? Pattern : Message, Accepted>;

/**
 * The compiler lists each overload that refuses an argument, but leaves out those that need another number of
 * arguments. So an overload keeps out of the error by asking for these.
 */
type TooMany = [never, never, never, never, never, never, never, never, never, never];

/** The last parameters of an overload. They are `Rest`, unless a mistake is found that another overload reports. */
export type UnlessFound<Found, Rest extends unknown[] = []> = IfFound<Found, TooMany, Rest>;

/** The last parameters of an overload whose only purpose is to report a mistake. */
export type OnlyIfFound<Found> = IfFound<Found, [], TooMany>;

/** Matches a promise of any kind. */
interface PromisePattern<Found> {
  /** A field named `then` that is no method does not match. */
  then(callback: Found): unknown;
}

/** Matches a function that returns a promise, in each form in which an operator takes a function. */
type AsyncPattern<Found, Method extends string, Args extends unknown[]> = UserFunction<
  Method,
  (...args: Args) => PromisePattern<Found>
>;

/** Add this to the type of a function parameter, to find out whether the function returns a promise. */
export type FindAsync<Found, Method extends string, Args extends unknown[]> = IfFound<
  Found,
  AsyncPattern<Found, Method, Args>,
  never
>;

/** A function parameter that takes `Accepted`, unless the function returns a promise. */
export type NotAsync<Found, Method extends string, Args extends unknown[], Accepted = never> = Refuse<
  Found,
  AsyncPattern<Found, Method, Args>,
  'a synchronous function. To await something, use AsyncDataStream',
  Accepted
>;

/** Matches a string or a number. */
type FieldPattern<Found> =
  | {
      /** Every string has it. */
      charAt: Found;
    }
  | {
      /** Every number has it. */
      toFixed: Found;
    };

/** Add this to the type of a key selector, to find out whether a field's name or position was given in its place. */
export type FindField<Found> = IfFound<Found, FieldPattern<Found>, never>;

/** The parameters `Accepted`, which end in a key type. If the last argument is a field, another overload applies. */
export type EndingInType<Found, Accepted extends unknown[]> = Refuse<
  Found,
  [...unknown[], FieldPattern<Found>],
  TooMany,
  Accepted
>;

/** Matches a format. */
interface FormatPattern<Found> {
  /** No source or sink has this method. */
  decoder(): Found;
}

/** A parameter that takes the sink `Accepted`, and no format or source. */
export type OnlySink<Found, Accepted> = Refuse<
  Found,
  | FormatPattern<Found>
  | {
      /** Marks a source. */
      '~source'?: Found;
    },
  'a sink, such as kafkaSink({ topic, format })',
  Accepted
>;

/** A parameter that takes the source `Accepted`, and no format or sink. */
export type OnlySource<Found, Accepted> = Refuse<
  Found,
  | FormatPattern<Found>
  | {
      /** Marks a sink. */
      '~sink'?: Found;
    },
  'a source, such as kafkaSource({ topic, format })',
  Accepted
>;
