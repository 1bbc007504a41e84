import fc from 'fast-check';
import { expect, it } from 'vitest';
import {
  assign,
  type Assignment,
  type Membership,
  type WorkerMembership,
} from '../../../src/runtime/workers/assignment.js';

const stagesOf = (...parallelisms: number[]) =>
  parallelisms.map((parallelism) => ({ parallelism, slotSharingGroup: 'default' }));
const worker = (stages: WorkerMembership['stages'], more: Partial<WorkerMembership> = {}): WorkerMembership => ({
  role: 'worker',
  generation: '',
  stages,
  dedicatedTo: [],
  tasks: [],
  round: 0,
  ...more,
});
const decide = (members: Record<string, Membership>) => Object.fromEntries(assign(new Map(Object.entries(members))));
const spread = (numbers: number[]) => Math.max(...numbers) - Math.min(...numbers);

it('gives every task to one worker, evenly in each stage and in all, through any joining and leaving', () => {
  const parallelisms = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1, maxLength: 5 });
  const crews = fc.array(fc.uniqueArray(fc.constantFrom(...'abcdefg'), { minLength: 1 }), {
    minLength: 1,
    maxLength: 6,
  });
  const property = fc.property(parallelisms, crews, (sizes, history) => {
    const stageOf = sizes.flatMap((size, stage) => Array(size).fill(stage));
    const rebalance = (crew: string[], last: Record<string, Assignment>) =>
      decide(
        Object.fromEntries(
          crew.map((id) => [
            id,
            worker(stagesOf(...sizes), { tasks: last[id]?.tasks ?? [], round: last[id]?.round ?? 0 }),
          ]),
        ),
      );
    let last = {};
    for (const crew of history) {
      last = rebalance(crew, last);
      const shares = Object.values<Assignment>(last).map(({ tasks }) => tasks);
      expect(shares.flat().sort((a, b) => a - b)).toEqual([...stageOf.keys()]);
      expect(spread(shares.map((tasks) => tasks.length))).toBeLessThanOrEqual(1);
      for (const stage of sizes.keys()) {
        expect(
          spread(shares.map((tasks) => tasks.filter((task) => stageOf[task] === stage).length)),
        ).toBeLessThanOrEqual(1);
      }
      expect(Object.values(rebalance(crew, last)).map(({ tasks }) => tasks)).toEqual(shares);
    }
  });
  fc.assert(property, { seed: 4, numRuns: 500 });
});

it("moves only a newcomer's share, and only a leaver's tasks", () => {
  const stages = stagesOf(6);
  const joined = decide({
    a: worker(stages, { tasks: [0, 2, 4] }),
    b: worker(stages, { tasks: [1, 3, 5] }),
    c: worker(stages),
  });
  expect([0, 2, 4]).toEqual(expect.arrayContaining([...joined.a!.tasks]));
  expect([1, 3, 5]).toEqual(expect.arrayContaining([...joined.b!.tasks]));
  const left = decide({ a: worker(stages, { tasks: [0, 1] }), c: worker(stages, { tasks: [4, 5] }) });
  expect([left.a!.tasks, left.c!.tasks]).toEqual([
    [0, 1, 2],
    [3, 4, 5],
  ]);
});

it('believes the later of two claims to a task, so a worker that was frozen comes back as a spare', () => {
  const { a, b } = decide({
    a: worker(stagesOf(1), { tasks: [0], round: 3 }),
    b: worker(stagesOf(1), { tasks: [0], round: 4 }),
  });
  expect([a!.tasks, b!.tasks, a!.round]).toEqual([[], [0], 5]);
});

it('keeps a slot sharing group to its dedicated workers, and names a group that has none', () => {
  const stages = [...stagesOf(2), { parallelism: 2, slotSharingGroup: 'heavy' }];
  const heavy = worker(stages, { dedicatedTo: ['heavy'] });
  expect(decide({ a: worker(stages, { tasks: [0, 1, 2, 3] }), b: heavy })).toMatchObject({
    a: { tasks: [0, 1] },
    b: { tasks: [2, 3] },
  });
  expect(decide({ a: worker(stages) }).a).toMatchObject({ tasks: [0, 1, 2, 3], unserved: [] });
  expect(decide({ b: heavy }).b).toMatchObject({ tasks: [2, 3], unserved: ['default'] });
});

it('gives the job to one command at a time, and no task to any worker meanwhile', () => {
  const w = worker(stagesOf(1));
  expect(decide({ w, x: { role: 'alone', holding: false } })).toMatchObject({
    w: { tasks: [0] },
    x: { heldBy: 'nobody', workers: 1 },
  });
  expect(decide({ w, x: { role: 'pause', holding: false } })).toMatchObject({
    w: { tasks: [], heldBy: 'another' },
    x: { heldBy: 'you' },
  });
  expect(decide({ a: { role: 'pause', holding: false }, w, x: { role: 'alone', holding: true } })).toMatchObject({
    a: { heldBy: 'another' },
    w: { tasks: [] },
    x: { heldBy: 'you' },
  });
});
