import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { json, kafkaSink, StreamExecutionEnvironment } from 'keyshed';
import { expect, it, onTestFinished } from 'vitest';
import type { Graph } from '../../../src/plan/graph.js';
import type { Backend } from '../../../src/runtime/context/job-context.js';
import { Feed } from '../support/feed.js';
import { command } from '../support/job-commands.js';
import { inMemory, SOON, TestJob } from '../support/jobs.js';

type Damage = (backend: Backend, job: TestJob<number>) => Promise<unknown>;

it.each<[string, Damage]>([
  ['an empty Redis', ({ store }, { name }) => store.dropJob(name)],
  ["another job's Redis", ({ store }, { name }) => store.setRecord(name, 'id', Buffer.from('another'))],
  ['an unreadable checkpoint', ({ store }, { name }) => store.setRecord(name, 'checkpoint-1', Buffer.from('?'))],
  ['a deleted journal', ({ log }, { journal }) => log.deleteTopic(journal)],
  ['a deleted exchange', ({ log }, { name }) => log.deleteTopic(`keyshed.${name}.exchange.total-0`)],
])('restores a savepoint, in which one task has never run, over %s', async (_, damage) => {
  const folder = await mkdtemp(join(tmpdir(), 'keyshed-'));
  onTestFinished(() => rm(folder, { recursive: true }));
  const [backend, feed, path] = [inMemory(), new Feed<number>().addValues([1, 2]), join(folder, 'savepoint')];
  const build = (env: StreamExecutionEnvironment) =>
    env
      .fromSource(feed.source)
      .keyBy(() => 0)
      .reduce((a, b) => a + b)
      .uid('total')
      .slotSharingGroup('later');
  const job = new TestJob(build);
  const run = job.start(backend, { slotSharingGroups: ['default'] });
  await expect.poll(() => feed.polls, SOON).toBeGreaterThan(0);
  await run.stop();
  await command(backend, job.name, (commands) => commands.savepoint(path));
  expect(await backend.log.describeTopic(`keyshed.${job.name}.exchange.total-0`)).toBeDefined();
  await damage(backend, job);

  const graph = await new Promise<Graph>((resolve) => {
    const env = StreamExecutionEnvironment.on((submitted) => new Promise(() => resolve(submitted.graph)));
    build(env).sinkTo(kafkaSink({ topic: `${job.name}-out`, partitions: 1, format: json() }));
    void env.execute(job.name);
  });
  await command(backend, job.name, (commands) => commands.restore(path, graph, false));
  feed.addValues([4]).end();
  await job.start(backend).done;
  expect(await job.output(backend.log)).toEqual([1, 3, 7]);
});
