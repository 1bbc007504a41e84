/** Returns a function that calls `action` the first time that it is called, and does nothing after that. */
export function once<Args extends unknown[]>(action: (...args: Args) => void): (...args: Args) => void {
  let called = false;
  return (...args) => {
    if (called) return;
    called = true;
    action(...args);
  };
}
