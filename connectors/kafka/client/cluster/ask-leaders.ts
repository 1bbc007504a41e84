import { groupBy } from '../../../../src/base/group-by.js';
import type { TopicPartition } from '../../../../src/contracts/log.js';
import { nameOf } from '../log-errors.js';
import { CODE, describeCode, faultOf, isRetriable, RetriableFault, Unanswered } from '../protocol/codes.js';
import { keyOf, type PartitionReply, type Request } from '../protocol/request.js';
import type { Cluster } from './cluster.js';

/** A request about some partitions, which has to be split among their leaders. */
interface LeaderCall<Item, Reply> {
  /** Goes between "Cannot" and the name of a partition in errors, such as `write to`. */
  readonly verb: string;
  /** What to ask about, with at most one item for each partition. */
  readonly items: readonly Item[];
  request(items: readonly Item[]): Request<readonly Reply[]>;
  /** Returns a specific error for a code that is not retriable, or undefined to use the general error. */
  refusal?(item: Item, code: number): Error | undefined;
  /** Called when a request got no answer. The request may still reach its broker later. */
  onUnanswered?(): void;
  readonly signal?: AbortSignal;
}

/**
 * Gets a successful reply for every item from its partition's leader, and returns the replies in the order of the
 * items.
 *
 * Success is tracked for each partition, not for each broker. So if a partition moves to a broker that has already
 * answered for other partitions, its item is still sent there. An attempt ends only when all its requests have ended,
 * so no item is sent again while its answer is on the way.
 */
export async function askLeaders<Item extends TopicPartition, Reply extends PartitionReply>(
  cluster: Cluster,
  call: LeaderCall<Item, Reply>,
): Promise<Reply[]> {
  const { verb, items, signal } = call;
  const done = new Map<Item, Reply>();

  const askOne = async (leader: string, own: readonly Item[]): Promise<void> => {
    const replies = await cluster.network.send(leader, call.request(own));
    const byPartition = new Map(replies.map((reply) => [keyOf(reply), reply]));
    const faults: Error[] = [];
    for (const item of own) {
      const reply = byPartition.get(keyOf(item));
      if (reply === undefined) faults.push(new Unanswered(`${leader} left ${nameOf(item)} out of its answer`));
      else if (reply.code === CODE.none) done.set(item, reply);
      else if (isRetriable(reply.code))
        faults.push(new RetriableFault(`${leader} answered ${describeCode(reply.code)}`));
      else faults.push(call.refusal?.(item, reply.code) ?? faultOf(reply.code, `${verb} ${nameOf(item)}`));
    }
    throwMostSerious(faults);
  };

  const attempt = async (): Promise<void> => {
    const left = items.filter((item) => !done.has(item));
    const faults: unknown[] = [];
    const note = (fault: unknown): undefined => void faults.push(fault);
    const routed = await Promise.all(
      left.map(async (item) => ({ item, leader: await cluster.leaderOf(item).catch(note) })),
    );
    await Promise.all(
      groupBy(routed, ({ leader }) => leader).map(async ([leader, own]) => {
        if (leader !== undefined)
          await askOne(
            leader,
            own.map(({ item }) => item),
          ).catch(note);
      }),
    );
    for (const item of left) if (!done.has(item)) cluster.forget(item.topic);
    if (faults.some((fault) => fault instanceof Unanswered)) call.onUnanswered?.();
    throwMostSerious(faults);
  };

  const [first] = items;
  if (first === undefined) return [];
  const others = items.length > 1 ? ` and ${items.length - 1} more` : '';
  await cluster.network.retry(`${verb} ${nameOf(first)}${others}`, attempt, { signal });
  return items.map((item) => done.get(item) as Reply);
}

/** Throws the first fault that is not retriable, or else the first fault, if there is any. */
function throwMostSerious(faults: readonly unknown[]): void {
  if (faults.length > 0) throw faults.find((fault) => !(fault instanceof RetriableFault)) ?? faults[0];
}
