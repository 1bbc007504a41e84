import * as k from 'keyshed';
import { describe, expect, it } from 'vitest';
import { unique } from '../../support/unique.js';
import { Feed } from '../support/feed.js';
import { failure, SOON, sorted, TestJob } from '../support/jobs.js';
import { onServers } from '../support/on-servers.js';
import { type Event, EventTopic } from '../support/topic-input.js';
import { flaky } from './workers.shared.js';

/** A worker of a job that numbers each key's events. It notes which counting tasks it opens and closes. */
async function join(name: string, input: EventTopic, { parallelism = 4, dedicatedTo = [] as string[] } = {}) {
  const open = new Set<number>();
  const opened: number[] = [];
  const job = new TestJob(
    (env) =>
      env
        .setParallelism(parallelism)
        .fromSource(k.kafkaSource({ topic: input.topic, format: k.json<Event>() }))
        .keyBy('key')
        .map(
          k.perTask(({ subtaskIndex, getState }) => ({
            open: () => (open.add(subtaskIndex), opened.push(subtaskIndex)),
            close: () => open.delete(subtaskIndex),
            map({ key, time }: Event) {
              const seen = getState<number>('seen');
              seen.update((seen.value() ?? 0) + 1);
              return [key, seen.value(), time];
            },
          })),
        )
        .slotSharingGroup('counting'),
    name,
  );
  const backend = await onServers();
  const run = job.start(backend, { slotSharingGroups: dedicatedTo });
  const hasCounted = () =>
    expect.poll(async () => sorted(await job.output(backend.log)), SOON).toEqual(sorted(input.numbered()));
  const runs = (tasks: number) => expect.poll(() => open.size, SOON).toBe(tasks);
  return { ...run, open, opened, hasCounted, runs };
}

const newJob = async () => [unique('job'), await new EventTopic((await onServers()).log).send(400)] as const;

describe('workers', () => {
  it('share the tasks, and those that stay with their worker keep running as others come and go', async () => {
    const [name, input] = await newJob();
    const first = await join(name, input);
    await first.hasCounted();
    await first.runs(4);
    const second = await join(name, input);
    await Promise.all([input.send(400), first.runs(2), second.runs(2)]);
    await first.hasCounted();
    const kept = [...first.open];
    expect(sorted([...kept, ...second.open])).toEqual([0, 1, 2, 3]);

    await Promise.all([second.stop(), input.send(400)]);
    await first.hasCounted();
    await first.runs(4);
    expect(first.opened.filter((subtask) => kept.includes(subtask))).toHaveLength(2);
    await first.stop();
  });

  it('keep a slot sharing group to the worker that is dedicated to it, with the other standing by for it', async () => {
    const [name, input] = await newJob();
    const [general, dedicated] = await Promise.all([
      join(name, input),
      join(name, input, { dedicatedTo: ['counting'] }),
    ]);
    await Promise.all([dedicated.runs(4), general.hasCounted()]);
    await general.runs(0);
    await Promise.all([dedicated.stop(), input.send(400)]);
    await general.hasCounted();
    await general.stop();
  });

  it('turn one with another plan away, and go on undisturbed', async () => {
    const [name, input] = await newJob();
    const first = await join(name, input);
    await first.hasCounted();
    await expect((await join(name, input, { parallelism: 3 })).done).rejects.toMatchObject(
      failure(
        'PLAN_MISMATCH',
        'is running on 1 worker with another plan, so this worker is turned away: the parallelism of stage 1 was 4 and is now 3',
      ),
    );
    await input.send(400);
    await first.hasCounted();
    expect(first.opened).toHaveLength(4);
    await first.stop();
  });

  it('all end when the job has, the spare ones too', async () => {
    const feed = new Feed<number>().addValues([1, 2]);
    const job = new TestJob((env) => env.fromSource(feed.source));
    const backends = await Promise.all([onServers(), onServers(), onServers()]);
    const runs = backends.map((backend) => job.start(backend));
    await job.untilOutput(backends[0].log, 2);
    feed.addValues([3]).end();
    expect(await Promise.all(runs.map(async ({ done }) => (await done).ended))).toEqual([true, true, true]);
    await expect.poll(() => job.output(backends[0].log), SOON).toEqual([1, 2, 3]);
  });
});

describe('a task whose function throws', () => {
  it('restarts alone, while the others go on committing', async () => {
    const backend = await onServers();
    const feed = new Feed<number>().addValues([1, 2], 0);
    let broken = true;
    const { job, opened } = flaky(feed, (n) => broken && n === 2);
    const run = job.start(backend, { restart: { attempts: Infinity, delay: 5, maxDelay: 20 } });
    await expect.poll(() => run.warnings.length, SOON).toBeGreaterThan(1);
    feed.addValues([10, 11], 1);
    await expect.poll(() => job.output(backend.log), SOON).toEqual([10, 11]);
    broken = false;
    feed.end();
    await run.done;
    await expect.poll(() => job.output(backend.log), SOON).toEqual([10, 11, 1, 2]);
    expect(opened.filter((subtask) => subtask === 1)).toHaveLength(1);
  });
});
