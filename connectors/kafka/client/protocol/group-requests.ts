// The calls of Kafka's classic group protocol. Each reply starts with a throttle time, which is skipped.
import { type PartitionReply, type Request } from './request.js';
import { WireReader, WireWriter } from './wire.js';

/** Not "consumer", so that neither brokers nor tools try to read the members' bytes as subscriptions. */
const PROTOCOL_TYPE = 'keyshed';
const PROTOCOL = 'tasks';
/** How long a rebalance waits for a member that sends heartbeats but does not join. */
const REBALANCE_TIMEOUT_MS = 300_000;

/** How the coordinator knows a member. */
export interface Seat {
  readonly memberId: string;
  readonly generation: number;
}

export const NO_SEAT: Seat = { memberId: '', generation: -1 };

export interface Joined extends Seat {
  readonly code: number;
  readonly leader: string;
  /** Empty except for the leader. */
  readonly members: readonly { readonly id: string; readonly metadata: Uint8Array }[];
}

/** The answer comes when all members have joined. With no id it comes at once, and gives the id to join with. */
export function joinGroup(group: string, sessionTimeout: number, memberId: string, metadata: Buffer): Request<Joined> {
  return {
    api: 'JoinGroup',
    encode() {
      const out = new WireWriter().string(group).int32(sessionTimeout).int32(REBALANCE_TIMEOUT_MS).string(memberId);
      return out
        .string(PROTOCOL_TYPE)
        .array([PROTOCOL], (name) => out.string(name).block(metadata))
        .finish();
    },
    decode(payload) {
      const reply = new WireReader(payload).skip(4);
      const [code, generation] = [reply.int16(), reply.int32()];
      reply.string(); // The protocol chosen.
      return {
        code,
        generation,
        leader: reply.string(),
        memberId: reply.string(),
        members: reply.array(() => ({ id: reply.string(), metadata: reply.block() })),
      };
    },
  };
}

export interface Synced {
  readonly code: number;
  readonly assignment: Buffer;
}

/** The answer comes when the leader has sent the assignments. The others send none. */
export function syncGroup(group: string, seat: Seat, assignments: readonly [string, Buffer][]): Request<Synced> {
  return {
    api: 'SyncGroup',
    encode() {
      const out = seated(group, seat);
      return out.array(assignments, ([id, assignment]) => out.string(id).block(assignment)).finish();
    },
    decode(payload) {
      const reply = new WireReader(payload).skip(4);
      return { code: reply.int16(), assignment: reply.block() };
    },
  };
}

/** Gives the error code, as do the calls below. */
export function heartbeat(group: string, seat: Seat): Request<number> {
  return { api: 'Heartbeat', encode: () => seated(group, seat).finish(), decode: codeIn };
}

export function leaveGroup(group: string, memberId: string): Request<number> {
  return { api: 'LeaveGroup', encode: () => new WireWriter().string(group).string(memberId).finish(), decode: codeIn };
}

export function deleteGroup(group: string): Request<number> {
  return {
    api: 'DeleteGroups',
    encode: () => new WireWriter().int32(1).string(group).finish(),
    decode(payload) {
      const reply = new WireReader(payload).skip(8); // The list's length too.
      reply.string();
      return reply.int16();
    },
  };
}

export interface GroupOffsets {
  readonly code: number;
  /** The offset is -1 where the group has none. */
  readonly partitions: readonly (PartitionReply & { readonly offset: number })[];
}

/** In all topics that the client may describe. */
export function fetchOffsets(group: string): Request<GroupOffsets> {
  const allTopics = -1;
  return {
    api: 'OffsetFetch',
    encode: () => new WireWriter().string(group).int32(allTopics).finish(),
    decode(payload) {
      const reply = new WireReader(payload).skip(4);
      const partitions = reply.partitions((topic) => {
        const [partition, offset] = [reply.int32(), reply.int64()];
        reply.skip(4).string(); // The leader's epoch, and the consumer's note.
        return { topic, partition, offset, code: reply.int16() };
      });
      return { partitions, code: reply.int16() };
    },
  };
}

function seated(group: string, { generation, memberId }: Seat): WireWriter {
  return new WireWriter().string(group).int32(generation).string(memberId);
}

function codeIn(payload: Buffer): number {
  return new WireReader(payload).skip(4).int16();
}
