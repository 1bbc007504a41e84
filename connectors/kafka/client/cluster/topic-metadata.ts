// What several brokers say about one topic, and what to believe. Each has its own copy of the metadata, which can lag.
import type { Leadership, Metadata } from '../protocol/admin-requests.js';
import { CODE, faultOf, PassingFault } from '../protocol/codes.js';
import { formatAddress } from './address.js';

/** The address of each partition's leader, or undefined where there is none just now. */
export type Leaders = readonly (string | undefined)[];

interface Opinion {
  readonly from: string;
  readonly reply: Metadata;
  /** Undefined if the broker knows no such topic. */
  readonly partitions: readonly Leadership[] | undefined;
}

/**
 * Gives at least one opinion. Two are enough if one of them knows the topic: then one broker that lags cannot mislead,
 * and one that hangs cannot delay. Otherwise all get their turn.
 */
export function gatherOpinions(
  topic: string,
  brokers: readonly string[],
  ask: (broker: string) => Promise<Metadata>,
): Promise<Opinion[]> {
  const opinions: Opinion[] = [];
  const faults: unknown[] = [];
  return new Promise((resolve, reject) => {
    const hear = async (from: string): Promise<void> => {
      try {
        const reply = await ask(from);
        opinions.push({ from, reply, partitions: partitionsIn(reply, topic) });
      } catch (fault) {
        faults.push(fault);
      }
      const known = opinions.some(({ partitions }) => partitions !== undefined);
      if (!(known && opinions.length >= 2) && opinions.length + faults.length < brokers.length) return;
      const refusal = faults.find((fault) => !(fault instanceof PassingFault));
      if (known || (opinions.length > 0 && refusal === undefined)) resolve([...opinions]);
      else reject(refusal ?? faults[0]);
    };
    for (const broker of brokers) void hear(broker);
  });
}

/** A deposed leader that has yet to hear of it would answer with old offsets, so the highest epoch wins. */
export function newestLeaders(opinions: readonly Opinion[]): Leaders | undefined {
  if (opinions.every(({ partitions }) => partitions === undefined)) return undefined;
  const leaders: (string | undefined)[] = [];
  const epochs: number[] = [];
  for (const { reply, partitions = [] } of opinions) {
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
