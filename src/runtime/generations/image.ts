import { hasCode, KeyshedError } from '../../base/errors.js';
import { show } from '../../base/show.js';
import type { TopicPartition } from '../../contracts/log.js';
import { readRange } from '../../contracts/read-range.js';
import { type LinkRef, type Manifest, tasksOf } from '../../plan/manifest.js';
import { ByteList } from '../../values/bytes/byte-list.js';
import { deserialize } from '../../values/serialization.js';
import { type CheckpointHome, Checkpoints, hasMovedOn } from '../checkpoints/checkpoints.js';
import type { InputSnapshot, TaskSnapshot } from '../checkpoints/journal-format.js';
import type { CurrentGeneration } from '../context/generation.js';
import type { JobAccess } from '../context/job-context.js';
import { CARRIED_INPUT } from '../exchange/carried-reader.js';
import { FIRST_ELEMENT } from '../exchange/exchange-format.js';
import { exchangeInputId } from '../exchange/exchange-reader.js';
import { GenerationStorage } from './storage.js';

/** How many members of a key group's timer index are read in one request. */
const MEMBER_PAGE = 2000;
const MEMBERS_END = Buffer.of(0xff);

/**
 * Everything that a job has stored, in a form that can be restored with another parallelism: a header, and then a
 * stream of parts. Tasks commit independently, but their last checkpoints together with the records in transit between
 * them always form a consistent state.
 */
export interface JobImage {
  readonly header: ImageHeader;
  readonly parts: AsyncIterable<ImagePart>;
}

export interface ImageHeader {
  readonly job: string;
  readonly manifest: Manifest;
  /** Each task's last snapshot, by task number. Undefined for a task that never committed. */
  readonly snapshots: readonly (TaskSnapshot | undefined)[];
}

export type ImagePart =
  /** A piece of one key group's state: hash fields and timer index members, encoded as in a GroupChange. */
  | { readonly kind: 'state'; readonly group: number; readonly fields: Buffer; readonly members: Buffer }
  /** Records that were in transit to subtask `subtask` out of `of` subtasks, as timestamp, value, timestamp, value… */
  | {
      readonly kind: 'transit';
      readonly link: LinkRef;
      readonly subtask: number;
      readonly of: number;
      readonly records: unknown[];
    };

/**
 * Fences the job's tasks and reads what they last committed. If a worker takes a task over and commits meanwhile,
 * reading the parts fails with JOB_RUNNING.
 */
export async function imageOf(job: JobAccess, current: CurrentGeneration): Promise<JobImage> {
  const storage = new GenerationStorage(job, current);
  await storage.checkExists();
  const homes = storage.homes('image');
  const tasks = await Promise.all(
    homes.map(async (home) => {
      const checkpoints = await Checkpoints.takeOver(home);
      await checkpoints.writer.close();
      return checkpoints;
    }),
  );
  // A task that has committed since may have added records to an exchange. The image could then hold those records,
  // together with an older checkpoint from which the task would send them again.
  async function checkUnchanged(): Promise<void> {
    if (!(await Promise.all(homes.map(hasMovedOn))).includes(true)) return;
    throw new KeyshedError(
      'JOB_RUNNING',
      `Workers of job ${show(job.jobName)} went on while this process was reading its state, so the copy is not used. Try again.`,
    );
  }
  async function* parts(): AsyncGenerator<ImagePart> {
    try {
      yield* transitOf(job, storage, current, tasks);
      for (const [index, task] of tasks.entries()) yield* stateOf(homes[index]!, task);
    } catch (error) {
      if (hasCode(error, 'INPUT_LOST', 'STATE_LOST')) await checkUnchanged();
      throw error;
    }
    await checkUnchanged();
  }
  const snapshots = tasks.map(({ restored }) => restored);
  return { header: { job: job.jobName, manifest: current.manifest, snapshots }, parts: parts() };
}

async function* stateOf({ keyGroups }: CheckpointHome, { groups }: Checkpoints): AsyncGenerator<ImagePart> {
  const listOf = (items: readonly Buffer[]): Buffer => {
    const list = new ByteList();
    for (const item of items) list.add(item);
    return list.bytes();
  };
  for (const group of keyGroups.filter((owned) => groups.isUsed(owned))) {
    let cursor: string | undefined;
    do {
      const page = await groups.dump(group, cursor);
      yield { kind: 'state', group, fields: listOf(page.fields.flat()), members: listOf([]) };
      cursor = page.next;
    } while (cursor !== undefined);
    for (let from: Buffer | undefined = Buffer.of(0); from;) {
      const { items }: { items: readonly Buffer[] } = (
        await groups.scan([{ group, from, to: MEMBERS_END, limit: MEMBER_PAGE }])
      )[0]!;
      yield { kind: 'state', group, fields: listOf([]), members: listOf(items) };
      from = items.length < MEMBER_PAGE ? undefined : Buffer.concat([items.at(-1)!, Buffer.of(0)]);
    }
  }
}

/**
 * Yields the records in transit, oldest first: those that wait at a gate, then those carried over from the previous
 * generation, and then the exchanges from the last to the first.
 */
async function* transitOf(
  job: JobAccess,
  { names }: GenerationStorage,
  current: CurrentGeneration,
  tasks: readonly Checkpoints[],
): AsyncGenerator<ImagePart> {
  const refs = tasksOf(current.manifest);
  async function* unread(
    task: number,
    input: string,
    partition: TopicPartition,
    linkOf: (sender: number) => LinkRef,
  ): AsyncGenerator<ImagePart> {
    const [, offset = 0] = ((tasks[task]!.restored?.inputs.get(input) as InputSnapshot | undefined)?.[0] ??
      []) as number[];
    const end = (await job.log.offsets(partition.topic, 'end'))[partition.partition]!;
    for await (const { value } of readRange(job.log, partition, offset, end, job.signal)) {
      const elements = deserialize(value, `A message of topic ${partition.topic}`) as unknown[];
      const records = elements.filter((_, at) => at >= FIRST_ELEMENT && typeof elements[at - (at % 2)] === 'number');
      const { subtask, stage } = refs[task]!;
      if (records.length > 0)
        yield { kind: 'transit', link: linkOf(elements[1] as number), subtask, of: stage.parallelism, records };
    }
  }

  for (const [task, { subtask, stage }] of refs.entries()) {
    for (const [to, events] of [...(tasks[task]!.restored?.held ?? [])].reverse()) {
      for (const event of events) {
        if (event.length === 3)
          yield {
            kind: 'transit',
            link: { to, input: event[0] },
            subtask,
            of: stage.parallelism,
            records: event.slice(1),
          };
      }
    }
    if (current.carried.length === 0) continue;
    yield* unread(task, CARRIED_INPUT, { topic: names.carried, partition: task + 1 }, (link) => current.carried[link]!);
  }
  for (const { id, to, input, from, stage } of current.manifest.exchanges.toReversed()) {
    for (const [task, ref] of refs.entries()) {
      if (ref.stage.id === stage)
        yield* unread(task, exchangeInputId(id), { topic: names.exchange(id), partition: ref.subtask }, () => ({
          to,
          input,
          from,
        }));
    }
  }
}
