// The requests of Kafka's classic group protocol. Each reply starts with a throttle time, which is skipped.
import { type PartitionReply, type Request } from './request.js';
import { WireReader, WireWriter } from './wire.js';

/** This is not "consumer", so that brokers and tools do not try to parse the members' metadata as subscriptions. */
const PROTOCOL_TYPE = 'keyshed';
const PROTOCOL = 'tasks';
/** How long a rebalance waits for a member that sends heartbeats but does not join. */
const REBALANCE_TIMEOUT_MS = 300_000;

/** Identifies a member to the coordinator: its id, and the generation of the group that it last joined. */
export interface Membership {
  readonly memberId: string;
  readonly generation: number;
}

export const NO_MEMBERSHIP: Membership = { memberId: '', generation: -1 };

export interface Joined extends Membership {
  readonly code: number;
  readonly leader: string;
  /** All members of the group. The list is empty unless this member is the group's leader. */
  readonly members: readonly { readonly id: string; readonly metadata: Uint8Array }[];
}

/**
 * The coordinator answers when all members have joined. If `memberId` is empty, it answers at once with an id to join
 * with.
 */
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

/** The coordinator answers when the group's leader has sent the assignments. The other members send an empty list. */
export function syncGroup(
  group: string,
  membership: Membership,
  assignments: readonly [string, Buffer][],
): Request<Synced> {
  return {
    api: 'SyncGroup',
    encode() {
      const out = memberRequest(group, membership);
      return out.array(assignments, ([id, assignment]) => out.string(id).block(assignment)).finish();
    },
    decode(payload) {
      const reply = new WireReader(payload).skip(4);
      return { code: reply.int16(), assignment: reply.block() };
    },
  };
}

/** The reply is just the error code, as it is for `leaveGroup` and `deleteGroup`. */
export function heartbeat(group: string, membership: Membership): Request<number> {
  return { api: 'Heartbeat', encode: () => memberRequest(group, membership).finish(), decode: codeIn };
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

/** Asks for the group's committed offsets in all topics that the client may describe. */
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

function memberRequest(group: string, { generation, memberId }: Membership): WireWriter {
  return new WireWriter().string(group).int32(generation).string(memberId);
}

function codeIn(payload: Buffer): number {
  return new WireReader(payload).skip(4).int16();
}
