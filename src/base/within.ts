/** Waits for `work`, but no longer than `millis`. Undefined if the time ran out. */
export function within<T>(millis: number, work: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout;
  const timeUp = new Promise<undefined>((resolve) => (timer = setTimeout(resolve, millis, undefined)));
  return Promise.race([work, timeUp]).finally(() => clearTimeout(timer));
}
