// The requests that carry records: Produce and Fetch.
import type { Position, TopicPartition } from '../../../../src/contracts/log.js';
import type { AbortedTransaction } from '../records/fetched-batches.js';
import { byTopic, type PartitionReply, type Request } from './request.js';
import { WireReader, WireWriter } from './wire.js';

const ALL_REPLICAS = -1;
const READ_COMMITTED = 1;
const NONE = -1;

interface Produced extends PartitionReply {
  readonly baseOffset: number;
}

export function produce(
  transactionalId: string,
  batches: readonly (TopicPartition & { readonly bytes: Buffer })[],
  timeoutMs: number,
): Request<Produced[]> {
  return {
    api: 'Produce',
    encode() {
      const out = new WireWriter().string(transactionalId).int16(ALL_REPLICAS).int32(timeoutMs);
      out.array(byTopic(batches), ([topic, own]) =>
        out.string(topic).array(own, ({ partition, bytes }) => out.int32(partition).block(bytes)),
      );
      return out.finish();
    },
    decode(payload) {
      const reply = new WireReader(payload);
      return reply.partitions((topic) => {
        const produced = { topic, partition: reply.int32(), code: reply.int16(), baseOffset: reply.int64() };
        reply.skip(16); // The time of the append and the start of the log.
        return produced;
      });
    },
  };
}

/** What a fetch asks of one partition. */
export interface Wanted extends Position {
  readonly maxBytes: number;
}

/** What a fetch returned for one partition. */
export interface Fetched extends PartitionReply {
  /** The last stable offset: every transaction before it has been committed or aborted. */
  readonly stable: number;
  readonly aborted: readonly AbortedTransaction[];
  /** The record batches, of which the last may be incomplete. */
  readonly bytes: Buffer;
}

export interface FetchReply {
  readonly code: number;
  /** The whole reply, in a buffer that is borrowed from the pool. */
  readonly bytes: Buffer;
  readonly partitions: readonly Fetched[];
}

/**
 * Fetches committed records. The broker serves the partitions in the order of `wanted`. The first partition that has
 * records gets at least one whole batch, even if that exceeds the limits.
 */
export function fetch(wanted: readonly Wanted[], maxBytes: number, waitMs: number): Request<FetchReply> {
  return {
    api: 'Fetch',
    encode() {
      const [replica, minBytes, session, sessionEpoch] = [NONE, 1, 0, NONE];
      const out = new WireWriter().int32(replica).int32(waitMs).int32(minBytes).int32(maxBytes).int8(READ_COMMITTED);
      out.int32(session).int32(sessionEpoch);
      out.array(runsOfOneTopic(wanted), ([topic, own]) =>
        out.string(topic).array(own, (one) => {
          const [leaderEpoch, logStart] = [NONE, NONE];
          out.int32(one.partition).int32(leaderEpoch).int64(one.offset).int64(logStart).int32(one.maxBytes);
        }),
      );
      const forgottenTopics = 0;
      return out.int32(forgottenTopics).finish();
    },
    decode(payload) {
      // Skipped, in this order: throttle time, session, high watermark, start of the log.
      const reply = new WireReader(payload);
      const code = reply.skip(4).int16();
      const partitions = reply.skip(4).partitions((topic) => ({
        topic,
        partition: reply.int32(),
        code: reply.int16(),
        stable: reply.skip(8).int64(),
        aborted: reply.skip(8).array(() => ({ producerId: reply.int64(), firstOffset: reply.int64() })),
        bytes: reply.block(),
      }));
      return { code, bytes: payload, partitions };
    },
  };
}

/** Groups only neighbouring partitions by topic. Grouping them all would change the order in which they are served. */
function runsOfOneTopic(wanted: readonly Wanted[]): [string, Wanted[]][] {
  const runs: [string, Wanted[]][] = [];
  for (const one of wanted) {
    const last = runs.at(-1);
    if (last?.[0] === one.topic) last[1].push(one);
    else runs.push([one.topic, [one]]);
  }
  return runs;
}
