import { generate } from './generated-code.js';

/** The most copies that one process compiles. Further steps share the original code. */
const MAX_COPIES = 1024;

let copiesMade = 0;

/**
 * Gives each step of a job its own compiled copy of `make`. V8 learns types and call targets for each place in the
 * source. In code that all steps share it therefore sees many targets, and can inline neither a step's user function
 * nor the next step.
 *
 * The copy is compiled from `make`'s source text, so `make` may use only its parameters and JavaScript's globals.
 */
export function withOwnCode<A extends unknown[], R>(make: (...args: A) => R): (step: string, ...args: A) => R {
  const copies = new Map<string, typeof make>();
  return (step, ...args) => {
    if (!copies.has(step) && copiesMade < MAX_COPIES) {
      // The number makes each source text different. V8 would otherwise reuse the code of the previous copy.
      copies.set(step, generate<() => typeof make>([], `return ${make.toString()}; // ${++copiesMade}`)?.() ?? make);
    }
    const copy = copies.get(step) ?? make;
    try {
      return copy(...args);
    } catch (error) {
      // A bundler or a coverage tool may put calls to its own helpers into the source. A copy cannot see those.
      if (copy === make || !(error instanceof ReferenceError)) throw error;
      copies.set(step, make);
      return make(...args);
    }
  };
}
