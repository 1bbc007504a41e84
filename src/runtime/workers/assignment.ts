/** What a member of a job's group says at each rebalance. */
export type Membership = WorkerMembership | CommandMembership;

export interface WorkerMembership {
  readonly role: 'worker';
  readonly generation: string;
  /** The stages of its plan, whose tasks are numbered through in this order. */
  readonly stages: readonly { readonly parallelism: number; readonly slotSharingGroup: string }[];
  /** The slot sharing groups that it is dedicated to. With none it takes those that have no dedicated worker. */
  readonly dedicatedTo: readonly string[];
  /** Its last assignment. Of two that claim a task, the one with the later round is right. */
  readonly tasks: readonly number[];
  readonly round: number;
}

export interface CommandMembership {
  /** `pause` wants the job to itself and has the workers wait. `alone` wants it only if there are none. `watch` counts them. */
  readonly role: 'pause' | 'alone' | 'watch';
  /** Whether it has the job to itself already. */
  readonly holding: boolean;
}

export interface Assignment {
  readonly round: number;
  readonly tasks: readonly number[];
  readonly workers: number;
  /** Who has the job to itself. No worker has a task meanwhile. */
  readonly heldBy: 'you' | 'another' | 'nobody';
  /** The slot sharing groups that no worker takes. */
  readonly unserved: readonly string[];
}

/** Decides a rebalance. It depends on nothing but what the members say, so any of them can be the leader. */
export function assign(members: ReadonlyMap<string, Membership>): Map<string, Assignment> {
  const all = [...members].sort(([a], [b]) => (a < b ? -1 : 1));
  const workers = all.filter((member): member is [string, WorkerMembership] => member[1].role === 'worker');
  const [holder] =
    all.find(([, member]) => member.role !== 'worker' && member.holding) ??
    all.find(([, { role }]) => role === 'pause' || (role === 'alone' && workers.length === 0)) ??
    [];
  const tasks = new Map(workers.map(([id]) => [id, [] as number[]]));
  const unserved = new Set<string>();
  // Workers of an older generation find that out by themselves, and leave.
  for (const generation of holder ? [] : new Set(workers.map(([, worker]) => worker.generation))) {
    deal(
      workers.filter(([, worker]) => worker.generation === generation),
      tasks,
      unserved,
    );
  }
  const round = Math.max(0, ...workers.map(([, worker]) => worker.round)) + 1;
  return new Map(
    all.map(([id]) => {
      const heldBy = holder === undefined ? 'nobody' : holder === id ? 'you' : 'another';
      return [id, { round, tasks: tasks.get(id) ?? [], workers: workers.length, heldBy, unserved: [...unserved] }];
    }),
  );
}

function deal(
  workers: readonly [string, WorkerMembership][],
  result: Map<string, number[]>,
  unserved: Set<string>,
): void {
  const { stages } = workers[0]![1];
  const stageOf = stages.flatMap(({ parallelism }, stage) => Array<number>(parallelism).fill(stage));
  const candidates = stages.map(({ slotSharingGroup }) => {
    const dedicated = workers.filter(([, worker]) => worker.dedicatedTo.includes(slotSharingGroup));
    const able = dedicated.length > 0 ? dedicated : workers.filter(([, worker]) => worker.dedicatedTo.length === 0);
    if (able.length === 0) unserved.add(slotSharingGroup);
    return able.map(([id]) => id);
  });
  const owners = new Map<number, string>();
  const total = new Map(workers.map(([id]) => [id, 0]));
  const inStage = new Map(workers.map(([id]) => [id, stages.map(() => 0)]));
  const give = (task: number, id: string): void => {
    for (const [worker, change] of [
      [owners.get(task), -1],
      [id, 1],
    ] as const) {
      if (worker === undefined) continue;
      total.set(worker, total.get(worker)! + change);
      inStage.get(worker)![stageOf[task]!]! += change;
    }
    owners.set(task, id);
  };
  /** Positive if `a` is busier than `b`: first in this stage, whose tasks cost about the same, then in all. */
  const compare = (a: string, b: string, stage: number): number =>
    inStage.get(a)![stage]! - inStage.get(b)![stage]! || total.get(a)! - total.get(b)!;
  const idlest = (stage: number): string | undefined => candidates[stage]!.toSorted((a, b) => compare(a, b, stage))[0];

  for (const [id, { tasks }] of workers.toSorted(([, a], [, b]) => a.round - b.round)) {
    for (const task of tasks) if (candidates[stageOf[task] ?? -1]?.includes(id)) give(task, id);
  }
  stageOf.forEach((stage, task) => {
    if (!owners.has(task) && candidates[stage]!.length > 0) give(task, idlest(stage)!);
  });
  // A task moves only where that evens out its stage, or evens out the totals and leaves its stage as even as it was.
  for (let moved = true; moved;) {
    moved = false;
    for (const [task, from] of [...owners].sort(([, a], [, b]) => total.get(b)! - total.get(a)!)) {
      const stage = stageOf[task]!;
      const to = idlest(stage)!;
      const gap = inStage.get(from)![stage]! - inStage.get(to)![stage]!;
      if (gap < 1 || (gap === 1 && total.get(from)! - total.get(to)! < 2)) continue;
      give(task, to);
      moved = true;
    }
  }
  for (const [task, id] of [...owners].sort(([a], [b]) => a - b)) result.get(id)!.push(task);
}
