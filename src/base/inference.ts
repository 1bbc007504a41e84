/** Just T. The other member has no values; it makes the compiler read `[word, 1]` as the tuple `[string, number]`. */
export type OrTuple<T> = T | [never];

/** What a function with any number of results returns: those results, or nothing if it passed them to `out.collect`. */
export type Results<R> = Iterable<OrTuple<R>> | void;
