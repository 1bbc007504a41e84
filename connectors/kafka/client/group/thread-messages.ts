// The messages between the main thread and the heartbeat thread. In each, `key` identifies a group member.
import type { ErrorCode } from '../../../../src/base/errors.js';
import type { Joined, Membership } from '../protocol/group-requests.js';
import type { ConnectionSettings } from '../protocol/kafkajs.js';
import type { SessionSpec } from './group-session.js';

/**
 * The thread's `workerData`. It is copied to the thread, so all connection settings but the logger must be plain data.
 */
export type ThreadSettings = Omit<ConnectionSettings, 'logger'>;

/** From the main thread. `keep` passes on a membership that the main thread obtained by joining on its own. */
export type Command = { readonly key: number } & (
  | { readonly kind: 'open'; readonly spec: SessionSpec }
  | { readonly kind: 'keep'; readonly membership: Membership }
  | { readonly kind: 'join'; readonly membership: Membership; readonly metadata: Uint8Array }
  | { readonly kind: 'leave' }
);

/** An error as plain data, because errors lose their class between threads. Without a code it is a RetriableFault. */
export interface Fault {
  readonly code: ErrorCode | undefined;
  readonly message: string;
}

export interface JoinOutcome {
  /**
   * Set even if the join failed, because a member id that the coordinator handed out must be used in the next attempt.
   */
  readonly membership: Membership;
  readonly result: Joined | Fault;
}

/** From the heartbeat thread to the main thread. */
export type Report =
  | { readonly kind: 'ready' }
  | { readonly kind: 'joined'; readonly key: number; readonly outcome: JoinOutcome }
  | { readonly kind: 'left'; readonly key: number };
