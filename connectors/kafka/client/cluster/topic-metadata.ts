// Asks several brokers for a topic's metadata, and combines their answers. Each broker has its own copy of the
// metadata, and any copy can be outdated.
import type { Leadership, Metadata } from '../protocol/admin-requests.js';
import { CODE, faultOf, RetriableFault } from '../protocol/codes.js';
import { formatAddress } from './address.js';

/** The address of each partition's leader, or undefined for a partition that has no leader at the moment. */
export type Leaders = readonly (string | undefined)[];

/** One broker's answer about a topic. */
interface BrokerView {
  readonly from: string;
  readonly reply: Metadata;
  /** Undefined if the broker knows no such topic. */
  readonly partitions: readonly Leadership[] | undefined;
}

/**
 * Asks all the brokers at once, and returns at least one answer. It returns as soon as two have answered and one of
 * them knows the topic. That way a single outdated broker cannot mislead, and a single hanging broker cannot delay.
 * Otherwise it waits until every broker has answered or failed.
 */
export function gatherViews(
  topic: string,
  brokers: readonly string[],
  ask: (broker: string) => Promise<Metadata>,
): Promise<BrokerView[]> {
  const views: BrokerView[] = [];
  const faults: unknown[] = [];
  return new Promise((resolve, reject) => {
    const askOne = async (from: string): Promise<void> => {
      try {
        const reply = await ask(from);
        views.push({ from, reply, partitions: partitionsIn(reply, topic) });
      } catch (fault) {
        faults.push(fault);
      }
      const known = views.some(({ partitions }) => partitions !== undefined);
      if (!(known && views.length >= 2) && views.length + faults.length < brokers.length) return;
      const refusal = faults.find((fault) => !(fault instanceof RetriableFault));
      if (known || (views.length > 0 && refusal === undefined)) resolve([...views]);
      else reject(refusal ?? faults[0]);
    };
    for (const broker of brokers) void askOne(broker);
  });
}

/**
 * Picks each partition's leader from the answer with the highest leader epoch. A former leader that does not know of
 * its replacement yet would report old offsets. Returns undefined if no broker knows the topic.
 */
export function newestLeaders(views: readonly BrokerView[]): Leaders | undefined {
  if (views.every(({ partitions }) => partitions === undefined)) return undefined;
  const leaders: (string | undefined)[] = [];
  const epochs: number[] = [];
  for (const { reply, partitions = [] } of views) {
    for (const { partition, leader, epoch } of partitions) {
      const newest = epochs[partition] ?? -Infinity;
      if (epoch < newest || (epoch === newest && leaders[partition] !== undefined)) continue;
      epochs[partition] = epoch;
      leaders[partition] = addressOf(reply, leader);
    }
  }
  return leaders;
}

export function addressOf({ brokers }: Metadata, id: number): string | undefined {
  const broker = brokers.find(({ nodeId }) => nodeId === id);
  return broker && formatAddress(broker);
}

function partitionsIn({ topics: [found] }: Metadata, topic: string): readonly Leadership[] | undefined {
  if (found === undefined || found.code === CODE.unknownTopicOrPartition || found.code === CODE.invalidTopic) {
    return undefined;
  }
  if (found.code !== CODE.none) throw faultOf(found.code, `look up topic "${topic}"`);
  return found.partitions;
}
