/** What a member of a job's Kafka group tells the group's leader at each rebalance. */
export type Membership = WorkerMembership | CommandMembership;

export interface WorkerMembership {
  readonly role: 'worker';
  readonly generation: string;
  /** The stages of the worker's plan. Tasks are numbered consecutively through the stages, in this order. */
  readonly stages: readonly { readonly parallelism: number; readonly slotSharingGroup: string }[];
  /**
   * The slot sharing groups that the worker is dedicated to. If empty, it serves the groups with no dedicated worker.
   */
  readonly dedicatedTo: readonly string[];
  /**
   * The worker's last assignment, and the round in which it got it. If two workers claim a task, the later round wins.
   */
  readonly tasks: readonly number[];
  readonly round: number;
}

/** A command such as `keyshed savepoint` joins the group too, in order to hold the job or to count its workers. */
export interface CommandMembership {
  /**
   * - `pause` wants the job to itself, and makes the workers wait meanwhile.
   * - `alone` wants the job to itself, but only if it has no workers.
   * - `watch` only counts the workers.
   */
  readonly role: 'pause' | 'alone' | 'watch';
  /** Whether the command already has the job to itself. If so, it keeps the job through a rebalance. */
  readonly holding: boolean;
}

/** What the leader tells one member after a rebalance. */
export interface Assignment {
  readonly round: number;
  readonly tasks: readonly number[];
  readonly workers: number;
  /** Whether a command has the job to itself, and if so, whether it is this member. Workers get no tasks meanwhile. */
  readonly heldBy: 'you' | 'another' | 'nobody';
  /** The slot sharing groups that no worker serves. */
  readonly unserved: readonly string[];
}

/** Decides a rebalance. The result depends only on the memberships, so any member can be the leader. */
export function assign(members: ReadonlyMap<string, Membership>): Map<string, Assignment> {
  const all = [...members].sort(([a], [b]) => (a < b ? -1 : 1));
  const workers = all.filter((member): member is [string, WorkerMembership] => member[1].role === 'worker');
  const [holder] =
    all.find(([, member]) => member.role !== 'worker' && member.holding) ??
    all.find(([, { role }]) => role === 'pause' || (role === 'alone' && workers.length === 0)) ??
    [];
  const tasks = new Map(workers.map(([id]) => [id, [] as number[]]));
  const unserved = new Set<string>();
  // Each generation's tasks go to its own workers. Workers of a replaced generation learn that from the job log.
  for (const generation of holder ? [] : new Set(workers.map(([, worker]) => worker.generation))) {
    distribute(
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

/**
 * Distributes one generation's tasks evenly over its workers, and leaves tasks where they were if it can. It adds each
 * worker's tasks to `result`, and the slot sharing groups that no worker serves to `unserved`.
 */
function distribute(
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
  /**
   * Positive if worker `a` is busier than `b`. Tasks of this stage count first, because they all cost about the same.
   * The total number of tasks breaks a tie.
   */
  const compare = (a: string, b: string, stage: number): number =>
    inStage.get(a)![stage]! - inStage.get(b)![stage]! || total.get(a)! - total.get(b)!;
  const idlest = (stage: number): string | undefined => candidates[stage]!.toSorted((a, b) => compare(a, b, stage))[0];

  for (const [id, { tasks }] of workers.toSorted(([, a], [, b]) => a.round - b.round)) {
    for (const task of tasks) if (candidates[stageOf[task] ?? -1]?.includes(id)) give(task, id);
  }
  stageOf.forEach((stage, task) => {
    if (!owners.has(task) && candidates[stage]!.length > 0) give(task, idlest(stage)!);
  });
  // A task moves only if that makes its stage more even, or makes the totals more even and its stage no less so.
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
