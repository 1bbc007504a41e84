import { hasCode, messageOf } from '../../../../src/base/errors.js';
import { groupBy } from '../../../../src/base/group-by.js';
import type { LogReader, TopicPartition } from '../../../../src/contracts/log.js';
import { Loan } from '../../../../src/values/bytes/buffer-pool.js';
import type { Cluster } from '../cluster/cluster.js';
import { offsetsOf } from '../cluster/offsets.js';
import { backoffMs } from '../cluster/timing.js';
import { closed, corruptBatch, inputLost, nameOf } from '../log-errors.js';
import { CODE, faultOf, RetriableFault } from '../protocol/codes.js';
import { fetch, type FetchReply, type Wanted } from '../protocol/data-requests.js';
import { keyOf } from '../protocol/request.js';
import type { FetchedBatches } from '../records/fetched-batches.js';
import { HeldReplies } from './held-replies.js';
import { PartitionReader, type ReaderOwner } from './partition-reader.js';

/**
 * The read-ahead budget, which is divided into a share for each reader. A reader fetches its share whenever it holds
 * less than that. So it holds less than twice its share, or its share plus one batch if the batch is larger.
 */
const READ_AHEAD_BYTES = 8 << 20;
const MAX_SHARE_BYTES = 1 << 20;
/** The most record bytes in one reply. With its headers, the reply then just fits a pooled buffer of 2 MiB. */
const REPLY_BYTES = 2000 << 10;
const SHORT_POLL_MS = 10;
const WARN_EVERY_MS = 30_000;

/**
 * A request cannot be recalled or added to, so up to three are in flight to a broker, each on its own connection:
 * - backlog: for the partitions that are behind. It never waits.
 * - long: for the partitions that have caught up. It waits at the broker for new records.
 * - short: for partitions that caught up while a long request was in flight. It waits briefly, and the next long
 *   request includes them.
 */
type Lane = 'backlog' | 'long' | 'short';

/** The fetcher's state for one reader. */
interface Subscription {
  readonly reader: PartitionReader;
  /** The address of the partition's leader, or undefined while it is being looked up. */
  leader: string | undefined;
  inFlight: boolean;
  failures: number;
  failingSince: number;
}

/** One partition's entry in a request, and the readers that get its answer. */
interface SharedFetch {
  readonly wanted: Wanted;
  readonly served: readonly Subscription[];
}

/** Fetches records for all the readers of one Log, and combines the partitions of each leader into shared requests. */
export class Fetcher implements ReaderOwner {
  /**
   * Ordered by when each reader last got records, so the one that has waited longest comes first in the next request.
   */
  private readonly subscriptions = new Map<PartitionReader, Subscription>();
  private readonly lanes = new Map<string, Set<Lane>>();
  private readonly heldReplies = new HeldReplies();
  private scheduled = false;
  private warnedAt = -Infinity;

  constructor(private readonly cluster: Cluster) {}

  get share(): number {
    return Math.min(MAX_SHARE_BYTES, Math.ceil(READ_AHEAD_BYTES / this.subscriptions.size));
  }

  read({ topic, partition }: TopicPartition, offset: number, wake: () => void): LogReader {
    const reader = new PartitionReader({ topic, partition }, offset, wake, this);
    const subscription = { reader, leader: undefined, inFlight: false, failures: 0, failingSince: 0 };
    this.subscriptions.set(reader, subscription);
    void this.findLeader(subscription, undefined);
    return reader;
  }

  onRoom(): void {
    this.schedule();
  }

  onEnd(reader: PartitionReader): void {
    this.subscriptions.delete(reader);
    // The other readers' shares have grown, so some of them may have room again.
    this.schedule();
  }

  close(): void {
    for (const reader of this.subscriptions.keys()) reader.fail(closed('log'));
  }

  private schedule(): void {
    if (this.scheduled) return;
    this.scheduled = true;
    queueMicrotask(() => {
      this.scheduled = false;
      const ready = [...this.subscriptions.values()].filter(
        (subscription) => !subscription.inFlight && subscription.reader.hasRoom,
      );
      for (const [leader, own] of groupBy(ready, (subscription) => subscription.leader))
        if (leader !== undefined) this.dispatch(leader, own);
    });
  }

  private dispatch(leader: string, ready: readonly Subscription[]): void {
    const busy = this.lanes.get(leader) ?? new Set();
    this.lanes.set(leader, busy);
    const start = (lane: Lane, group: readonly Subscription[]): void => {
      if (group.length === 0) return;
      const waitMs = { backlog: 0, short: SHORT_POLL_MS, long: this.cluster.network.timing.pollMs }[lane];
      busy.add(lane);
      void this.fetch(leader, shareFetches(group, lane), waitMs).then(() => {
        busy.delete(lane);
        this.schedule();
      });
    };
    const behind = ready.filter(({ reader }) => reader.behind);
    const caughtUp = ready.filter(({ reader }) => !reader.behind);
    if (!busy.has('backlog')) start('backlog', behind);
    if (!busy.has('short')) start(busy.has('long') ? 'short' : 'long', caughtUp);
  }

  private async fetch(leader: string, shared: readonly SharedFetch[], waitMs: number): Promise<void> {
    const group = shared.flatMap(({ served }) => served);
    for (const subscription of group) subscription.inFlight = true;
    try {
      const request = fetch(
        shared.map(({ wanted }) => wanted),
        REPLY_BYTES,
        waitMs,
      );
      const reply = await this.cluster.network.send(leader, request, waitMs);
      if (reply.code !== CODE.none) throw faultOf(reply.code, `read from ${leader}`);
      this.deliver(shared, reply);
    } catch (error) {
      for (const subscription of group) void this.findLeader(subscription, error as Error);
    }
    for (const subscription of group) subscription.inFlight = false;
  }

  /**
   * Passes each partition's records to its readers. A partition that the reply omits, as under a quota, is fetched
   * again.
   */
  private deliver(shared: readonly SharedFetch[], reply: FetchReply): void {
    const asked = new Map(shared.map((entry) => [keyOf(entry.wanted), entry]));
    const parts: FetchedBatches[] = [];
    const loan = new Loan(reply.bytes);
    let first = true;
    for (const fetched of reply.partitions) {
      const { wanted, served } = asked.get(keyOf(fetched)) as SharedFetch;
      for (const subscription of served.filter(({ reader }) => !reader.ended)) {
        if (fetched.code !== CODE.none) {
          subscription.leader = undefined;
          void this.errorFor(subscription.reader, fetched.code).then((fault) => this.findLeader(subscription, fault));
          continue;
        }
        subscription.failures = 0;
        const batches = subscription.reader.receive(fetched, loan, wanted.offset, first);
        if (batches === undefined) continue;
        parts.push(batches);
        if (this.subscriptions.delete(subscription.reader)) this.subscriptions.set(subscription.reader, subscription);
      }
      first &&= fetched.bytes.length === 0;
    }
    this.heldReplies.add(reply.bytes.length, parts);
    loan.release();
  }

  /** The error for a partition's error code in a fetch reply. */
  private async errorFor({ from, fetchOffset: offset }: PartitionReader, code: number): Promise<Error> {
    if (code === CODE.corruptMessage) return corruptBatch(from, offset, 'the broker cannot read it');
    if (code !== CODE.offsetOutOfRange) return faultOf(code, `read ${nameOf(from)} from offset ${offset}`);
    try {
      // A former leader that does not know of its replacement can report a valid offset as out of range, so verify it.
      this.cluster.forget(from.topic);
      const [earliest = 0] = await offsetsOf(this.cluster, [from], 'earliest');
      const [end = 0] = await offsetsOf(this.cluster, [from], 'end');
      if (offset < earliest || offset > end) return inputLost(from, offset, earliest, end);
      return new RetriableFault(`offset ${offset} was said to be out of range`);
    } catch (error) {
      return hasCode(error, 'KAFKA_UNAVAILABLE')
        ? new RetriableFault(messageOf(error.cause ?? error))
        : (error as Error);
    }
  }

  /**
   * Looks up the partition's leader, and retries without a time limit. An error that is not retriable fails the reader.
   */
  private async findLeader(subscription: Subscription, firstFault: Error | undefined): Promise<void> {
    const { cluster } = this;
    const { reader } = subscription;
    subscription.leader = undefined;
    reader.behind = true;
    for (let fault = firstFault; !reader.ended;) {
      if (fault !== undefined && !(fault instanceof RetriableFault)) return reader.fail(fault);
      try {
        if (fault !== undefined) {
          this.noteFailure(subscription, fault);
          cluster.forget(reader.from.topic);
          await cluster.network.sleep(backoffMs(subscription.failures));
        }
        subscription.leader = await cluster.leaderOf(reader.from);
        return this.schedule();
      } catch (error) {
        fault = error as Error;
      }
    }
  }

  private noteFailure(subscription: Subscription, fault: Error): void {
    const { settings, timing } = this.cluster.network;
    const now = performance.now();
    if (subscription.failures++ === 0) subscription.failingSince = now;
    if (now - subscription.failingSince < timing.warnAfterMs || now - this.warnedAt < WARN_EVERY_MS) return;
    this.warnedAt = now;
    const seconds = Math.round((now - subscription.failingSince) / 1000);
    settings.logger.warn(
      `Cannot read ${nameOf(subscription.reader.from)} for ${seconds} s now (${fault.message}). Still trying.`,
    );
  }
}

/**
 * A request can name a partition only once, but many tasks may be reading it, as with a progress topic. So one reader's
 * offset is fetched, and the answer also serves all readers at that offset or later. In the backlog lane the readers
 * take turns to choose the offset. In the other lanes it is the lowest of their offsets.
 */
function shareFetches(group: readonly Subscription[], lane: Lane): SharedFetch[] {
  return groupBy(group, ({ reader }) => keyOf(reader.from)).map(([, readers]) => {
    if (lane !== 'backlog') readers.sort((a, b) => a.reader.fetchOffset - b.reader.fetchOffset);
    const wanted = (readers[0] as Subscription).reader.wanted();
    return { wanted, served: readers.filter(({ reader }) => reader.fetchOffset >= wanted.offset) };
  });
}
