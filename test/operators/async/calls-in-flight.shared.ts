import { AsyncDataStream, type DataStream } from 'keyshed';
import { expect, it } from 'vitest';
import type { Backend } from '../../../src/runtime/context/job-context.js';
import { Feed } from '../../runtime/support/feed.js';
import { SOON, sorted, TestJob } from '../../runtime/support/jobs.js';

const NUMBERS = Array.from({ length: 30 }, (_, index) => index);
const never = (): Promise<never> => new Promise(() => {});

/** Each task has ten numbers, of which the service first answers all but the fifth. */
class Service {
  readonly answered: number[] = [];
  hanging = 0;
  private recovered = false;

  readonly call = async (n: number): Promise<number[]> => {
    if (!this.recovered && n % 10 === 4) return (this.hanging++, never());
    this.answered.push(n);
    return [n];
  };

  /** Stops the job with three calls hanging, and gives its output once a second start has finished it. */
  async runTwice(backend: Backend, build: (numbers: DataStream<number>) => DataStream<number>): Promise<number[]> {
    const feed = new Feed<number>().end();
    for (const subtask of [0, 1, 2]) feed.addValues(NUMBERS.slice(subtask * 10, subtask * 10 + 10), subtask);
    const job = new TestJob((env) => build(env.setParallelism(3).fromSource(feed.source)));
    const first = job.start(backend);
    await expect.poll(() => this.hanging, SOON).toBe(3);
    expect(await first.stop()).toMatchObject({ ended: false });
    this.recovered = true;
    expect(await job.start(backend).done).toMatchObject({ ended: true });
    return job.output(backend.log);
  }
}

const byTask = (numbers: number[]): number[] => numbers.toSorted((a, b) => Math.floor(a / 10) - Math.floor(b / 10));

/** The tests of calls that are in flight when a job stops. */
export function restoreTests(backend: () => Backend | Promise<Backend>): void {
  it('ordered calls that were in flight are made again, and their results keep their place', async () => {
    const service = new Service();
    const output = await service.runTwice(await backend(), (numbers) =>
      AsyncDataStream.orderedWait(numbers, service.call, { timeout: '1h', capacity: 3 }),
    );
    expect(byTask(output)).toEqual(NUMBERS);
  });

  it('unordered calls that were in flight are made again, and each result counts once', async () => {
    const service = new Service();
    const output = await service.runTwice(await backend(), (numbers) =>
      AsyncDataStream.unorderedWait(numbers, service.call, { timeout: '1h', capacity: 3 }),
    );
    expect(sorted(output)).toEqual(sorted(NUMBERS));
  });

  it('an async sink gets the record that was in flight again, and then those behind it', async () => {
    const service = new Service();
    await service.runTwice(await backend(), (numbers) => (numbers.addSink(service.call), numbers));
    expect(byTask(service.answered)).toEqual(NUMBERS);
  });

  it('a sink with a buffer has lost nothing, also where a call was in flight at the stop', async () => {
    const service = new Service();
    const stored: number[] = [];
    await service.runTwice(await backend(), (numbers) => {
      numbers.addSink({
        buffer: [] as number[],
        async invoke(this: { buffer: number[] }, n: number, { signal }) {
          const aborted = new Promise<never>((_, reject) =>
            signal.addEventListener('abort', () => reject(signal.reason)),
          );
          this.buffer.push(...(await Promise.race([service.call(n), aborted])));
        },
        flush(this: { buffer: number[] }) {
          stored.push(...this.buffer.splice(0));
        },
      });
      return numbers;
    });
    expect(byTask(stored)).toEqual(NUMBERS);
  });
}
