import { deadline } from './deadline.js';

/** Waits for `work`, and resolves to undefined if a `deadline` of `millis` passes first. The work is not cancelled. */
export function within<T>(millis: number, work: Promise<T>): Promise<T | undefined> {
  return new Promise((resolve, reject) => {
    work.finally(deadline(millis, () => resolve(undefined))).then(resolve, reject);
  });
}
