import { type LinkRef, manifestOf, tasksOf } from '../../plan/manifest.js';
import type { Plan } from '../../plan/plan.js';
import { heirsOf } from '../../plan/succession.js';
import { operatorPrefix } from '../../state/key-fields.js';
import { itemsOf } from '../../values/bytes/byte-list.js';
import { Checkpoints } from '../checkpoints/checkpoints.js';
import type { Generation } from '../context/generation.js';
import type { PlannedJob } from '../context/job-context.js';
import { CarriedWriter } from './carried-writer.js';
import type { ImagePart, JobImage } from './image.js';
import { inheritedSnapshots } from './inherited-snapshots.js';
import { GenerationStorage } from './storage.js';

/** A restore commits after this many bytes or this much time, which keeps well within Kafka's transaction timeout. */
const COMMIT_BYTES = 8 * 1024 * 1024;
const COMMIT_MILLIS = 5000;

/**
 * Writes an image into a new generation, and gives each key group to the task that owns it in the new plan. The state
 * is written through ordinary checkpoints, so the new journals can repair Redis from the start. Returns the inputs that
 * have carried records.
 */
export async function restoreImage(job: PlannedJob, image: JobImage, next: Generation): Promise<LinkRef[]> {
  const kept = heirsOf(job.jobName, image.header.manifest, manifestOf(job.plan), job.allowDropping);
  const snapshots = inheritedSnapshots(image.header, kept, job.plan, job.sources);
  const storage = new GenerationStorage(job, next);
  await storage.create();
  const tasks = await Promise.all(storage.homes('restore').map((home) => Checkpoints.takeOver(home)));
  try {
    const topic = storage.names.carried;
    const appenders = await Promise.all(
      tasks.map(({ writer }, task) => writer.appender({ topic, partition: task + 1 })),
    );
    const carried = new CarriedWriter(job.plan, job.values, appenders, job.allowDropping);
    const addState = stateDistributor(job.plan, next, kept, tasks);
    const commit = (which: Iterable<number>): Promise<unknown> =>
      Promise.all(Array.from(which, (task) => tasks[task]!.commit(snapshots[task]!, [])));

    const touched = new Set<number>();
    let bytes = 0;
    let since = performance.now();
    for await (const part of image.parts) {
      job.signal.throwIfAborted();
      for (const task of part.kind === 'state' ? addState(part) : carried.add(part)) touched.add(task);
      bytes += part.kind === 'state' ? part.fields.length + part.members.length : part.records.length * 32;
      if (bytes < COMMIT_BYTES && performance.now() - since < COMMIT_MILLIS) continue;
      await commit(touched);
      touched.clear();
      [bytes, since] = [0, performance.now()];
    }
    carried.finish();
    await commit(tasks.keys());
    return carried.links;
  } finally {
    await Promise.all(tasks.map(({ writer }) => writer.close()));
  }
}

/**
 * Returns a function that adds a part of the state to the next checkpoints of the tasks that now own it, and returns
 * those tasks. The state of operators that are not in `kept` is dropped.
 */
function stateDistributor(
  plan: Plan,
  { manifest }: Generation,
  kept: ReadonlySet<string>,
  tasks: readonly Checkpoints[],
): (part: Extract<ImagePart, { kind: 'state' }>) => Set<number> {
  const refs = tasksOf(manifest);
  const heirs = plan.stages.flatMap(({ id, steps, owners }) => {
    const firstTask = refs.findIndex(({ stage }) => stage.id === id);
    const keyed = steps.filter((step) => step.node.keyed && kept.has(step.id));
    return keyed.map((step) => ({
      prefix: Buffer.from(operatorPrefix(step.id)),
      taskOf: (group: number) => firstTask + owners[group]!,
    }));
  });
  return ({ group, fields, members }) => {
    const touched = new Set<number>();
    const changeFor = (name: Buffer): ReturnType<Checkpoints['groups']['changeTo']> | undefined => {
      const task = heirs.find(({ prefix }) => prefix.equals(name.subarray(0, prefix.length)))?.taskOf(group);
      return task === undefined ? undefined : (touched.add(task), tasks[task]!.groups.changeTo(group));
    };
    const pairs = itemsOf(fields);
    for (const field of pairs) {
      const value = pairs.next().value!;
      const change = changeFor(field);
      change?.setFields.add(field);
      change?.setFields.add(value);
    }
    for (const member of itemsOf(members)) changeFor(member)?.addMembers.add(member);
    return touched;
  };
}
