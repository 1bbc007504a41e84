import { KeyshedError, messageOf } from '../../../../src/base/errors.js';
import type { TopicPartition } from '../../../../src/contracts/log.js';
import { nameOf, partitionMissing, topicMissing } from '../log-errors.js';
import { type Metadata, metadata, probeTopic } from '../protocol/admin-requests.js';
import { CODE, faultOf, isPassing, PassingFault } from '../protocol/codes.js';
import type { Request } from '../protocol/request.js';
import { DoubtfulFault } from '../secure/ambiguous-fault.js';
import { formatAddress } from './address.js';
import type { Network } from './network.js';
import { brokerTimeout, deadline } from './timing.js';
import { addressOf, gatherOpinions, type Leaders, newestLeaders } from './topic-metadata.js';

/** A look-up asks this many brokers, and needs two of them. */
const PANEL = 3;

/** Knows the brokers, and which of them leads each partition. No method retries. */
export class Cluster {
  private brokers: string[] = [];
  private controller: string | undefined;
  /** The broker asked what any broker can answer, until it fails or turns out wrong. */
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
      if (this.informant === informant) this.rotate([...this.brokers, ...this.bootstrap]);
      throw error;
    }
  }

  /** For when an answer has turned out wrong: the broker that gave it may be behind, and stay so. */
  askAnother(except?: string): void {
    this.rotate((this.brokers.length > 0 ? this.brokers : this.bootstrap).filter((broker) => broker !== except));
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

  /** Asks afresh, and more than one broker, because any one may be behind. Undefined if there is no such topic. */
  async lookUp(topic: string): Promise<Leaders | undefined> {
    const { informant } = this;
    const panel = [...new Set([informant, ...this.brokers])].slice(0, PANEL);
    const opinions = await gatherOpinions(topic, panel, (broker) =>
      broker === informant ? this.ask(metadata([topic])) : this.network.send(broker, metadata([topic])),
    );
    this.learn(opinions.map(({ reply }) => reply));
    const leaders = newestLeaders(opinions);
    if (leaders !== undefined) {
      this.known.set(topic, leaders);
      return leaders;
    }
    this.known.delete(topic);
    const allAnswered = this.brokers.every((broker) => opinions.some(({ from }) => from === broker));
    if (!allAnswered) await this.confirmMissing(topic, opinions.length);
    return undefined;
  }

  /** Throws a PassingFault unless the topic is really missing, and not just unknown to the brokers that answered. */
  private async confirmMissing(topic: string, witnesses: number): Promise<void> {
    const { errorCode } = await this.askController(probeTopic(topic, brokerTimeout(this.network.timing)));
    if (errorCode === CODE.topicAlreadyExists) throw new PassingFault(`some brokers have yet to hear of "${topic}"`);
    if (isPassing(errorCode)) throw faultOf(errorCode, `look up topic "${topic}"`);
    // The controller does not tell a client that may not create the topic.
    if (errorCode === CODE.topicAuthorizationFailed && witnesses < 2) {
      throw new PassingFault(`only one broker says that there is no topic "${topic}"`);
    }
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

  private rotate(among: readonly string[]): void {
    // Sorted, because brokers list one another in any order.
    const round = [...new Set(among)].sort();
    this.informant = round.find((broker) => broker > this.informant) ?? round[0] ?? this.informant;
  }

  private learn(replies: readonly Metadata[]): void {
    this.brokers = [...new Set(replies.flatMap(({ brokers }) => brokers.map(formatAddress)))];
    const [first] = replies;
    this.controller = first && addressOf(first, first.controllerId);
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
        const doubts = [...faults.values()].map((fault) => (fault as Error).cause);
        const refusal =
          [...faults.values()].find((fault) => fault instanceof KeyshedError) ??
          doubts.find((cause) => cause instanceof DoubtfulFault)?.atStart;
        reject(refusal ?? new KeyshedError('KAFKA_UNAVAILABLE', complain(reasons.join('; '))));
      };
      const cancel = deadline(giveUpAt - performance.now(), giveUp);
      for (const address of addresses) {
        this.network.send(address, metadata([])).then(
          (reply) => {
            cancel();
            this.learn([reply]);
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
