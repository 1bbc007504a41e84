/**
 * The same as T in practice, since no value has the type `[never]`. Having a tuple in the union makes the compiler
 * infer `[word, 1]` as `[string, number]`, and not as an array of `string | number`.
 */
export type OrTuple<T> = T | [never];

/**
 * The return type of a function that can have any number of results. The function either returns them in an iterable,
 * or passes them to `out.collect` and returns nothing.
 */
export type Results<R> = Iterable<OrTuple<R>> | void;
