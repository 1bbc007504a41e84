import { generate } from './generated-code.js';

/** Beyond so many steps in one process, the rest share their code. */
const MAX_COPIES = 1024;

let copiesMade = 0;

/**
 * Gives each step of a job its own copy of a function's code. V8 learns types and call targets for each place in the
 * source, so code that all steps share can inline neither their functions nor the next step.
 *
 * `make` must use nothing but its parameters and JavaScript's globals.
 */
export function withOwnCode<A extends unknown[], R>(make: (...args: A) => R): (step: string, ...args: A) => R {
  const copies = new Map<string, typeof make>();
  return (step, ...args) => {
    if (!copies.has(step) && copiesMade < MAX_COPIES) {
      // The number keeps V8 from finding the source in its cache.
      copies.set(step, generate<() => typeof make>([], `return ${make.toString()}; // ${++copiesMade}`)?.() ?? make);
    }
    try {
      return (copies.get(step) ?? make)(...args);
    } catch {
      // A bundler or a coverage tool has put calls to its own helpers into the source.
      return make(...args);
    }
  };
}
