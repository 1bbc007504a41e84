import { Feed } from '../support/feed.js';
import { TestJob } from '../support/jobs.js';

/** A job of two tasks whose map function throws for the numbers that `fails` picks. It notes each task that opens. */
export function flaky(feed: Feed<number>, fails: (n: number) => boolean) {
  const opened: number[] = [];
  const map = (n: number) => {
    if (fails(n)) throw new Error('no luck');
    return n;
  };
  const job = new TestJob((env) =>
    env
      .setParallelism(2)
      .fromSource(feed.source)
      .map({ open: (context) => opened.push(context.subtaskIndex), map }),
  );
  return { job, opened };
}
