import * as k from 'keyshed';
import { describe, expect, it } from 'vitest';
import { unique } from '../../support/unique.js';
import { failure, inMemory, sorted, TestJob } from '../support/jobs.js';
import { type Event, EventTopic } from '../support/topic-input.js';
import { type Build, EVENTS, numbering, rescaleTests, throughParallelisms } from './rescale.shared.js';

describe('restarts at other parallelisms in memory', () => rescaleTests(inMemory, [2, 5, 1, 3]));

it('deals operator state out among the new tasks, each item once', async () => {
  const backend = inMemory();
  const input = await new EventTopic(backend.log).send(EVENTS);
  const lists = new Map<number, number[]>();
  const remembering: Build = (events) =>
    events.filter(
      k.perTask((context) => {
        const times = context.getOperatorState<number>('times');
        return {
          filter: ({ time }: Event) => times.add(time),
          close: () => lists.set(context.subtaskIndex, times.get()),
        };
      }),
    );
  await throughParallelisms(backend, input, remembering, [2, 5, 3]);
  expect([0, 1, 2].flatMap((subtask) => lists.get(subtask)!).sort((a, b) => a - b)).toEqual([...input.sent.keys()]);
});

it("leaves only the last generation's topics", async () => {
  const backend = inMemory();
  const created: string[] = [];
  const ensureTopic = backend.log.ensureTopic.bind(backend.log);
  backend.log.ensureTopic = (spec) => (created.push(spec.topic), ensureTopic(spec));
  await throughParallelisms(backend, await new EventTopic(backend.log).send(EVENTS), numbering, [2, 5, 3]);
  const own = [...new Set(created.filter((topic) => topic.startsWith('keyshed.')))];
  const left = await Promise.all(own.map((topic) => backend.log.describeTopic(topic)));
  // The first journal topic stays for the job log. The last generation has a journal, carried records and an exchange.
  expect(left.map(Boolean)).toEqual([true, ...Array(own.length - 4).fill(false), true, true, true]);
  expect((await backend.log.offsets(own[0]!, 'earliest')).slice(1)).toEqual(
    (await backend.log.offsets(own[0]!, 'end')).slice(1),
  );
});

it("refuses to divide a source function's positions, and then goes on as it was", async () => {
  const backend = inMemory();
  const name = unique('job');
  const at = (parallelism: number) =>
    new TestJob(
      (env) =>
        env
          .setParallelism(parallelism)
          .addSource({ parallel: true, run: ({ subtaskIndex }) => [{ value: subtaskIndex, position: 1 }] }),
      name,
    );
  await at(2).start(backend).done;
  await expect(at(3).start(backend).done).rejects.toMatchObject(failure('PLAN_MISMATCH', 'Give it setParallelism(2)'));
  expect((await at(2).start(backend).done).ended).toBe(true);
  expect(sorted(await at(2).output(backend.log))).toEqual([0, 1]);
});
