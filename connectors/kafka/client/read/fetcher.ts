import { hasCode, messageOf } from '../../../../src/base/errors.js';
import { groupBy } from '../../../../src/base/group-by.js';
import type { LogReader, TopicPartition } from '../../../../src/contracts/log.js';
import { Loan } from '../../../../src/values/bytes/buffer-pool.js';
import type { Cluster } from '../cluster/cluster.js';
import { offsetsOf } from '../cluster/offsets.js';
import { backoffMs } from '../cluster/timing.js';
import { closed, corruptBatch, inputLost, nameOf } from '../log-errors.js';
import { CODE, faultOf, PassingFault } from '../protocol/codes.js';
import { fetch, type FetchReply, type Wanted } from '../protocol/data-requests.js';
import { keyOf } from '../protocol/request.js';
import type { FetchedBatches } from '../records/fetched-batches.js';
import { HeldReplies } from './held-replies.js';
import { PartitionReader, type ReaderOwner } from './partition-reader.js';

/** Divided among the readers. Each holds less than twice its share, or its share and one batch if that is larger. */
const READ_AHEAD_BYTES = 8 << 20;
const MAX_SHARE_BYTES = 1 << 20;
/** With its headers, a reply just fits a pooled buffer, whose sizes are powers of two. */
const REPLY_BYTES = 2000 << 10;
const SHORT_POLL_MS = 10;
const WARN_EVERY_MS = 30_000;

/**
 * A request cannot be recalled or added to, so up to three are in flight to a broker, each on its own connection:
 * - backlog: for the partitions that are behind. It never waits.
 * - long: for those that have caught up. It waits at the broker for news.
 * - short: for those that caught up while a long one was out. It waits briefly, and the next long one takes them in.
 */
type Lane = 'backlog' | 'long' | 'short';

interface Subscription {
  readonly reader: PartitionReader;
  /** Undefined while it is being looked for. */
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

/** Fetches for all the readers of one Log. */
export class Fetcher implements ReaderOwner {
  /** The one served longest ago comes first, and so is first in the next request. */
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
    void this.locate(subscription, undefined);
    return reader;
  }

  onRoom(): void {
    this.schedule();
  }

  onEnd(reader: PartitionReader): void {
    this.subscriptions.delete(reader);
    // The others' shares have grown.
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
      const ready = [...this.subscriptions.values()].filter((one) => !one.inFlight && one.reader.hasRoom);
      for (const [leader, own] of groupBy(ready, (one) => one.leader))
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
    for (const one of group) one.inFlight = true;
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
      for (const one of group) void this.locate(one, error as Error);
    }
    for (const one of group) one.inFlight = false;
  }

  /** A partition that the reply leaves out, as under a quota, is simply asked for again. */
  private deliver(shared: readonly SharedFetch[], reply: FetchReply): void {
    const asked = new Map(shared.map((one) => [keyOf(one.wanted), one]));
    const parts: FetchedBatches[] = [];
    const loan = new Loan(reply.bytes);
    let first = true;
    for (const fetched of reply.partitions) {
      const { wanted, served } = asked.get(keyOf(fetched)) as SharedFetch;
      for (const one of served.filter(({ reader }) => !reader.ended)) {
        if (fetched.code !== CODE.none) {
          one.leader = undefined;
          void this.explain(one.reader, fetched.code).then((fault) => this.locate(one, fault));
          continue;
        }
        one.failures = 0;
        const batches = one.reader.receive(fetched, loan, wanted.offset, first);
        if (batches === undefined) continue;
        parts.push(batches);
        if (this.subscriptions.delete(one.reader)) this.subscriptions.set(one.reader, one);
      }
      first &&= fetched.bytes.length === 0;
    }
    this.heldReplies.add(reply.bytes.length, parts);
    loan.release();
  }

  private async explain({ from, fetchOffset: offset }: PartitionReader, code: number): Promise<Error> {
    if (code === CODE.corruptMessage) return corruptBatch(from, offset, 'the broker cannot read it');
    if (code !== CODE.offsetOutOfRange) return faultOf(code, `read ${nameOf(from)} from offset ${offset}`);
    try {
      // A broker that has yet to learn that it no longer leads can say this of a good offset, so it is checked.
      this.cluster.forget(from.topic);
      const [earliest = 0] = await offsetsOf(this.cluster, [from], 'earliest');
      const [end = 0] = await offsetsOf(this.cluster, [from], 'end');
      if (offset < earliest || offset > end) return inputLost(from, offset, earliest, end);
      return new PassingFault(`offset ${offset} was said to be out of range`);
    } catch (error) {
      return hasCode(error, 'KAFKA_UNAVAILABLE') ? new PassingFault(messageOf(error.cause ?? error)) : (error as Error);
    }
  }

  /** Finds the partition's leader, for however long it takes, unless a fault is one that waiting cannot mend. */
  private async locate(one: Subscription, firstFault: Error | undefined): Promise<void> {
    const { cluster } = this;
    const { reader } = one;
    one.leader = undefined;
    reader.behind = true;
    for (let fault = firstFault; !reader.ended;) {
      if (fault !== undefined && !(fault instanceof PassingFault)) return reader.fail(fault);
      try {
        if (fault !== undefined) {
          this.noteFailure(one, fault);
          cluster.forget(reader.from.topic);
          await cluster.network.sleep(backoffMs(one.failures));
        }
        one.leader = await cluster.leaderOf(reader.from);
        return this.schedule();
      } catch (error) {
        fault = error as Error;
      }
    }
  }

  private noteFailure(one: Subscription, fault: Error): void {
    const { settings, timing } = this.cluster.network;
    const now = performance.now();
    if (one.failures++ === 0) one.failingSince = now;
    if (now - one.failingSince < timing.warnAfterMs || now - this.warnedAt < WARN_EVERY_MS) return;
    this.warnedAt = now;
    const seconds = Math.round((now - one.failingSince) / 1000);
    settings.logger.warn(
      `Cannot read ${nameOf(one.reader.from)} for ${seconds} s now (${fault.message}). Still trying.`,
    );
  }
}

/**
 * A request names a partition once, but every task may be reading it, as with a progress topic. One reader's fetch
 * serves all who are no further back. With a backlog they take turns to be that one; a poll is for the hindmost.
 */
function shareFetches(group: readonly Subscription[], lane: Lane): SharedFetch[] {
  return groupBy(group, ({ reader }) => keyOf(reader.from)).map(([, readers]) => {
    if (lane !== 'backlog') readers.sort((a, b) => a.reader.fetchOffset - b.reader.fetchOffset);
    const wanted = (readers[0] as Subscription).reader.wanted();
    return { wanted, served: readers.filter(({ reader }) => reader.fetchOffset >= wanted.offset) };
  });
}
