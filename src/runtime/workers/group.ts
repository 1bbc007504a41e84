import { deadlineSignal } from '../../base/deadline.js';
import { FirstFailure } from '../../base/first-failure.js';
import { Wakeup } from '../../base/wakeup.js';
import type { GroupMember } from '../../contracts/log.js';
import { checkFormat, parseStoredJson } from '../../values/serialization.js';
import type { JobAccess } from '../context/job-context.js';
import { assign, type Assignment, type CommandMembership, type Membership } from './assignment.js';

const FORMAT = 1;

function encode(message: Membership | Assignment): Buffer {
  return Buffer.from(JSON.stringify({ format: FORMAT, ...message }));
}

function decode<T>(bytes: Buffer, group: string): T {
  const what = `A message in group ${group}`;
  const message = parseStoredJson(bytes, what);
  checkFormat((message as { format?: unknown }).format, FORMAT, what);
  return message as T;
}

/**
 * Joins the Kafka group of the job's workers. The group only assigns tasks. Results stay correct through fencing, even
 * if two workers believe for a while that they own the same task.
 */
export function joinJob(
  { log, names, tuning }: JobAccess,
  membership: () => Membership,
  assigned: (assignment: Assignment) => void,
  failed: (error: unknown) => void,
): GroupMember {
  const group = names.workers;
  return log.joinGroup({
    group,
    sessionTimeout: tuning.sessionTimeout,
    metadata: () => encode(membership()),
    assign(members) {
      const assignments = assign(new Map(members.map(({ id, metadata }) => [id, decode<Membership>(metadata, group)])));
      return new Map(Array.from(assignments, ([id, assignment]) => [id, encode(assignment)]));
    },
    assigned: (bytes) => assigned(decode(bytes, group)),
    failed,
  });
}

/** Waits for an assignment for which `accept` returns true. The latest assignment is also retried every 200 ms. */
type AwaitAssignment = (accept: (assignment: Assignment) => boolean | Promise<boolean>) => Promise<Assignment>;

/**
 * Joins the job's group as a command while `work` runs. If this process dies, the group drops it and the workers resume
 * by themselves.
 */
export async function asCommand<R>(
  job: JobAccess,
  role: CommandMembership['role'],
  work: (until: AwaitAssignment) => Promise<R>,
): Promise<R> {
  const wakeup = new Wakeup();
  let latest: Assignment | undefined;
  const failure = new FirstFailure();
  const member = joinJob(
    job,
    () => ({ role, holding: latest?.heldBy === 'you' }),
    (assignment) => ((latest = assignment), wakeup.wake()),
    (error) => (failure.set(error), wakeup.wake()),
  );
  try {
    return await work(async (accept) => {
      for (; ; await wakeup.sleep(200)) {
        failure.throwIfSet();
        job.signal.throwIfAborted();
        const seen = latest;
        if (seen && (await accept(seen))) return seen;
      }
    });
  } finally {
    await member.leave();
  }
}

/** How long `whenAlone` waits for workers to leave. It is enough for a worker that was just told to stop to commit. */
const LEAVING_MILLIS = 3000;

/**
 * Runs `work` once this process has the job to itself. It returns without running `work` if `isNeeded` turns false
 * first. If workers stay in the group, it throws `refusal(workers)`.
 */
export function whenAlone(
  job: JobAccess,
  refusal: (workers: number) => Error,
  work: () => Promise<void>,
  isNeeded = async (): Promise<boolean> => true,
): Promise<void> {
  return asCommand(job, 'alone', async (until) => {
    let timeToLeave: AbortSignal | undefined;
    await until(async ({ heldBy, workers }) => {
      if (heldBy === 'you' || !(await isNeeded())) return true;
      timeToLeave = heldBy === 'nobody' ? (timeToLeave ?? deadlineSignal(LEAVING_MILLIS)) : undefined;
      if (timeToLeave?.aborted) throw refusal(workers);
      return false;
    }).then(async ({ heldBy }) => (heldBy === 'you' && (await isNeeded()) ? work() : undefined));
  });
}
