/** Waits at most `millis` for `work`, and resolves to undefined if the time runs out. The work is not cancelled. */
export function within<T>(millis: number, work: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout;
  const timeUp = new Promise<undefined>((resolve) => (timer = setTimeout(resolve, millis, undefined)));
  return Promise.race([work, timeUp]).finally(() => clearTimeout(timer));
}
