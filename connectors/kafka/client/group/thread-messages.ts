// What passes between the main thread and the heartbeat thread. `key` names a member.
import type { ErrorCode } from '../../../../src/base/errors.js';
import type { Joined, Seat } from '../protocol/group-requests.js';
import type { ConnectionSettings } from '../protocol/kafkajs.js';
import type { SessionSpec } from './group-session.js';

/** The thread's `workerData`. Whatever is added to the connection settings reaches it, if it is plain data. */
export type ThreadSettings = Omit<ConnectionSettings, 'logger'>;

export type Order = { readonly key: number } & (
  | { readonly kind: 'open'; readonly spec: SessionSpec }
  | { readonly kind: 'keep'; readonly seat: Seat }
  | { readonly kind: 'join'; readonly seat: Seat; readonly metadata: Uint8Array }
  | { readonly kind: 'leave' }
);

/** An error loses its class on the way, so it goes as data. One with no code is passing. */
export interface Fault {
  readonly code: ErrorCode | undefined;
  readonly message: string;
}

export interface JoinOutcome {
  /** Also after a fault: an id that was handed out has to be used for the next attempt. */
  readonly seat: Seat;
  readonly result: Joined | Fault;
}

export type Report =
  | { readonly kind: 'ready' }
  | { readonly kind: 'joined'; readonly key: number; readonly outcome: JoinOutcome }
  | { readonly kind: 'left'; readonly key: number };
