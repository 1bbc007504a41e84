import { groupBy } from '../../../../src/base/group-by.js';
import type { TopicPartition } from '../../../../src/contracts/log.js';
import { nameOf } from '../log-errors.js';
import { CODE, describeCode, faultOf, isPassing, PassingFault, Unanswered } from '../protocol/codes.js';
import { keyOf, type PartitionReply, type Request } from '../protocol/request.js';
import type { Cluster } from './cluster.js';

interface LeaderCall<Item, Reply> {
  /** Comes between "Cannot" and the name of a partition. */
  readonly verb: string;
  /** At most one for each partition. */
  readonly items: readonly Item[];
  request(items: readonly Item[]): Request<readonly Reply[]>;
  /** The error for a code, where the general one will not do. */
  refusal?(item: Item, code: number): Error | undefined;
  /** Called when a request got no answer, and so may reach its broker yet. */
  onUnanswered?(): void;
  readonly signal?: AbortSignal;
}

/**
 * Gets a successful reply for every item from its partition's leader, in the order of the items.
 *
 * Success is kept by partition, never by broker, so an item follows its leader to a broker that has answered already.
 * An attempt ends only when all its requests have, so no item is sent again while its answer is on the way.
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
      else if (isPassing(reply.code)) faults.push(new PassingFault(`${leader} answered ${describeCode(reply.code)}`));
      else faults.push(call.refusal?.(item, reply.code) ?? faultOf(reply.code, `${verb} ${nameOf(item)}`));
    }
    throwWorst(faults);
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
    throwWorst(faults);
  };

  const [first] = items;
  if (first === undefined) return [];
  const others = items.length > 1 ? ` and ${items.length - 1} more` : '';
  await cluster.network.retry(`${verb} ${nameOf(first)}${others}`, attempt, { signal });
  return items.map((item) => done.get(item) as Reply);
}

function throwWorst(faults: readonly unknown[]): void {
  if (faults.length > 0) throw faults.find((fault) => !(fault instanceof PassingFault)) ?? faults[0];
}
