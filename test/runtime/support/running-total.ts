import { unique } from '../../support/unique.js';
import { Feed } from './feed.js';
import { inMemory, TestJob } from './jobs.js';

/** A job that has added up 1 and 2, and is stopped. The parallelism of its second stage can be changed. */
export async function stoppedTotal(backend = inMemory()) {
  const [feed, name] = [new Feed<number>().addValues([1, 2]), unique('job')];
  const at = (parallelism: number) =>
    new TestJob(
      (env) =>
        env
          .fromSource(feed.source)
          .keyBy(() => 0)
          .reduce((a, b) => a + b)
          .setParallelism(parallelism)
          .setMaxParallelism(8),
      name,
    );
  /** Runs it until it has that many results in all. */
  const runUntil = async (parallelism: number, results: number) => {
    const run = at(parallelism).start(backend);
    await Promise.race([run.done, at(parallelism).untilOutput(backend.log, results)]);
    await run.stop();
  };
  await runUntil(1, 2);
  return { ...backend, backend, feed, name, at, runUntil, output: () => at(1).output(backend.log) };
}
