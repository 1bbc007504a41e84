import { KeyshedError, messageOf } from '../../../../src/base/errors.js';
import type { TopicPartition } from '../../../../src/runtime/log.js';
import { nameOf, partitionMissing, topicMissing } from '../log-errors.js';
import { type Metadata, metadata } from '../protocol/admin-requests.js';
import { CODE, faultOf, PassingFault } from '../protocol/codes.js';
import type { Request } from '../protocol/request.js';
import { formatAddress } from './address.js';
import type { Network } from './network.js';
import { deadline } from './timing.js';

/** The address of each partition's leader, or undefined where there is none just now. */
export type Leaders = readonly (string | undefined)[];

const SECOND_OPINIONS = 2;

/** Knows the brokers, and which of them leads each partition. No method retries. */
export class Cluster {
  private brokers: string[] = [];
  private controller: string | undefined;
  /** The broker asked about the cluster. Keeping to one keeps the answers from going back in time. */
  private informant: string;
  private readonly known = new Map<string, Leaders>();
  private readonly lookUps = new Map<string, Promise<Leaders | undefined>>();

  constructor(
    readonly network: Network,
    private readonly bootstrap: readonly string[],
  ) {
    this.informant = bootstrap[0] as string;
  }

  /** Every address known, the likeliest to answer first. */
  get addresses(): string[] {
    return [...new Set([this.informant, ...this.brokers, ...this.bootstrap])];
  }

  /** Finds a broker that answers at the address it advertises, which is the one that all later requests go to. */
  async connect(): Promise<void> {
    const giveUpAt = performance.now() + this.network.timing.connectMs;
    const first = await this.firstToAnswer(this.bootstrap, giveUpAt, (reasons) => {
      const addresses = this.bootstrap.join(', ');
      return `Cannot reach Kafka at ${addresses} (${reasons}). Check the address, and that the broker is running.`;
    });
    this.informant =
      this.brokers.length === 0 || this.brokers.includes(first)
        ? first
        : await this.firstToAnswer(
            this.brokers,
            Math.max(giveUpAt, performance.now() + 1000),
            (reasons) =>
              `Kafka answers at ${first}, but sends its clients on to addresses that cannot be reached from here ` +
              `(${reasons}). Correct the brokers' advertised.listeners.`,
          );
  }

  /** For a request that any broker can answer. */
  async ask<Reply>(request: Request<Reply>): Promise<Reply> {
    const { informant } = this;
    try {
      return await this.network.send(informant, request);
    } catch (error) {
      // The bootstrap addresses stay in the round, for a cluster whose brokers have all moved.
      const candidates = [...new Set([...this.brokers, ...this.bootstrap])];
      const next = candidates[(candidates.indexOf(informant) + 1) % candidates.length] as string;
      if (this.informant === informant) this.informant = next;
      throw error;
    }
  }

  /** Goes to the controller that the latest look-up named. */
  askController<Reply>(request: Request<Reply>): Promise<Reply> {
    return this.network.send(this.controller ?? this.informant, request);
  }

  /** From memory where possible: call `forget` when the answer turns out wrong. */
  async leaderOf(of: TopicPartition): Promise<string> {
    const remembered = this.known.get(of.topic)?.[of.partition];
    if (remembered !== undefined) return remembered;
    const leaders = await this.sharedLookUp(of.topic);
    if (leaders === undefined) throw topicMissing(of.topic);
    if (!(of.partition in leaders)) throw partitionMissing(of, leaders.length);
    const leader = leaders[of.partition];
    if (leader === undefined) throw new PassingFault(`${nameOf(of)} has no leader`);
    return leader;
  }

  forget(topic: string): void {
    this.known.delete(topic);
  }

  /** Asks afresh. Undefined if there is no such topic. */
  async lookUp(topic: string): Promise<Leaders | undefined> {
    const reply = await this.ask(metadata([topic]));
    this.learn(reply);
    let leaders = leadersIn(reply, topic);
    if (leaders === undefined) {
      // A new topic reaches the brokers one by one, so one that has not heard of it proves little.
      const others = this.brokers.filter((broker) => broker !== this.informant).slice(0, SECOND_OPINIONS);
      const replies = await Promise.allSettled(others.map((broker) => this.network.send(broker, metadata([topic]))));
      for (const other of replies) if (other.status === 'fulfilled') leaders ??= leadersIn(other.value, topic);
    }
    if (leaders === undefined) this.known.delete(topic);
    else this.known.set(topic, leaders);
    return leaders;
  }

  /** All the partitions of a topic tend to lose their leader at once, and one request serves them all. */
  private sharedLookUp(topic: string): Promise<Leaders | undefined> {
    let lookUp = this.lookUps.get(topic);
    if (lookUp === undefined) {
      lookUp = this.lookUp(topic).finally(() => this.lookUps.delete(topic));
      this.lookUps.set(topic, lookUp);
    }
    return lookUp;
  }

  private learn(reply: Metadata): void {
    this.brokers = reply.brokers.map(formatAddress);
    this.controller = addressOf(reply, reply.controllerId);
  }

  private firstToAnswer(
    addresses: readonly string[],
    giveUpAt: number,
    complain: (reasons: string) => string,
  ): Promise<string> {
    const faults = new Map<string, unknown>();
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        cancel();
        const reasons = addresses.map((address) => messageOf(faults.get(address) ?? `${address}: no answer`));
        const refusal = [...faults.values()].find((fault) => fault instanceof KeyshedError);
        reject(refusal ?? new KeyshedError('KAFKA_UNAVAILABLE', complain(reasons.join('; '))));
      };
      const cancel = deadline(giveUpAt - performance.now(), giveUp);
      for (const address of addresses) {
        this.network.send(address, metadata([])).then(
          (reply) => {
            cancel();
            this.learn(reply);
            resolve(address);
          },
          (fault: unknown) => {
            if (faults.set(address, fault).size === addresses.length) giveUp();
          },
        );
      }
    });
  }
}

function leadersIn(reply: Metadata, topic: string): Leaders | undefined {
  const [found] = reply.topicMetadata;
  const code = found?.topicErrorCode;
  if (found === undefined || code === CODE.unknownTopicOrPartition || code === CODE.invalidTopic) return undefined;
  if (code !== CODE.none) throw faultOf(found.topicErrorCode, `look up topic "${topic}"`);
  const partitions = found.partitionMetadata.toSorted((a, b) => a.partitionId - b.partitionId);
  return partitions.map(({ leader }) => addressOf(reply, leader));
}

function addressOf({ brokers }: Metadata, id: number): string | undefined {
  const broker = brokers.find(({ nodeId }) => nodeId === id);
  return broker && formatAddress(broker);
}
