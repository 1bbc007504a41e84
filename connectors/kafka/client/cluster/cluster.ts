import { deadline } from '../../../../src/base/deadline.js';
import { KeyshedError, messageOf } from '../../../../src/base/errors.js';
import type { TopicPartition } from '../../../../src/contracts/log.js';
import { nameOf, partitionMissing, topicMissing } from '../log-errors.js';
import { type Metadata, metadata, probeTopic } from '../protocol/admin-requests.js';
import { CODE, faultOf, isRetriable, RetriableFault } from '../protocol/codes.js';
import type { Request } from '../protocol/request.js';
import { AmbiguousFault } from '../secure/ambiguous-fault.js';
import { formatAddress } from './address.js';
import type { Network } from './network.js';
import { brokerTimeout } from './timing.js';
import { addressOf, gatherViews, type Leaders, newestLeaders } from './topic-metadata.js';

/** How many brokers a look-up asks at once. `gatherViews` usually waits for only two of them. */
const BROKERS_PER_LOOK_UP = 3;

/** Tracks the brokers of a cluster, and which of them leads each partition. Its methods do not retry: callers do. */
export class Cluster {
  private brokers: string[] = [];
  private controller: string | undefined;
  /** Gets the requests that any broker can answer, until it fails or one of its answers proves to be outdated. */
  private preferredBroker: string;
  private readonly leadersByTopic = new Map<string, Leaders>();
  private readonly lookUps = new Map<string, Promise<Leaders | undefined>>();

  constructor(
    readonly network: Network,
    private readonly bootstrap: readonly string[],
  ) {
    this.preferredBroker = bootstrap[0] as string;
  }

  /** All known broker addresses, starting with the one that is most likely to answer. */
  get addresses(): string[] {
    return [...new Set([this.preferredBroker, ...this.brokers, ...this.bootstrap])];
  }

  /**
   * Finds a broker that answers at its advertised address. All later requests go to advertised addresses, so an answer
   * from a bootstrap address alone is not enough.
   */
  async connect(): Promise<void> {
    const giveUpAt = performance.now() + this.network.timing.connectMs;
    const first = await this.firstToAnswer(this.bootstrap, giveUpAt, (reasons) => {
      const addresses = this.bootstrap.join(', ');
      return `Cannot reach Kafka at ${addresses} (${reasons}). Check the address, and that the broker is running.`;
    });
    this.preferredBroker =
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

  /** Sends a request that any broker can answer. After a failure, the next such request goes to another broker. */
  async ask<Reply>(request: Request<Reply>): Promise<Reply> {
    const { preferredBroker } = this;
    try {
      return await this.network.send(preferredBroker, request);
    } catch (error) {
      // Include the bootstrap addresses, in case all brokers have moved to new addresses.
      if (this.preferredBroker === preferredBroker) this.rotate([...this.brokers, ...this.bootstrap]);
      throw error;
    }
  }

  /**
   * Moves on to another preferred broker. Call it after a wrong answer, since that broker's metadata may stay outdated.
   */
  askAnother(except?: string): void {
    this.rotate((this.brokers.length > 0 ? this.brokers : this.bootstrap).filter((broker) => broker !== except));
  }

  /** Sends a request to the controller that the latest look-up named. */
  askController<Reply>(request: Request<Reply>): Promise<Reply> {
    return this.network.send(this.controller ?? this.preferredBroker, request);
  }

  /** The address of the partition's leader, from the cache if possible. Call `forget` if the address proves wrong. */
  async leaderOf(of: TopicPartition): Promise<string> {
    const remembered = this.leadersByTopic.get(of.topic)?.[of.partition];
    if (remembered !== undefined) return remembered;
    const leaders = await this.sharedLookUp(of.topic);
    if (leaders === undefined) throw topicMissing(of.topic);
    if (!(of.partition in leaders)) throw partitionMissing(of, leaders.length);
    const leader = leaders[of.partition];
    if (leader === undefined) throw new RetriableFault(`${nameOf(of)} has no leader`);
    return leader;
  }

  forget(topic: string): void {
    this.leadersByTopic.delete(topic);
  }

  /**
   * Fetches the leaders of a topic's partitions, bypassing the cache. It asks several brokers, because any one may have
   * outdated metadata. Returns undefined if there is no such topic.
   */
  async lookUp(topic: string): Promise<Leaders | undefined> {
    const { preferredBroker } = this;
    const asked = [...new Set([preferredBroker, ...this.brokers])].slice(0, BROKERS_PER_LOOK_UP);
    const views = await gatherViews(topic, asked, (broker) =>
      broker === preferredBroker ? this.ask(metadata([topic])) : this.network.send(broker, metadata([topic])),
    );
    this.learn(views.map(({ reply }) => reply));
    const leaders = newestLeaders(views);
    if (leaders !== undefined) {
      this.leadersByTopic.set(topic, leaders);
      return leaders;
    }
    this.leadersByTopic.delete(topic);
    const allAnswered = this.brokers.every((broker) => views.some(({ from }) => from === broker));
    if (!allAnswered) await this.confirmMissing(topic, views.length);
    return undefined;
  }

  /** Throws a RetriableFault unless the topic is really missing, and not just unknown to the brokers that answered. */
  private async confirmMissing(topic: string, answerCount: number): Promise<void> {
    const { errorCode } = await this.askController(probeTopic(topic, brokerTimeout(this.network.timing)));
    if (errorCode === CODE.topicAlreadyExists) throw new RetriableFault(`some brokers have yet to hear of "${topic}"`);
    if (isRetriable(errorCode)) throw faultOf(errorCode, `look up topic "${topic}"`);
    // The controller does not answer this question for a client that may not create the topic. Rely on two brokers
    // then.
    if (errorCode === CODE.topicAuthorizationFailed && answerCount < 2) {
      throw new RetriableFault(`only one broker says that there is no topic "${topic}"`);
    }
  }

  /** Shares one look-up among concurrent callers, because a topic's partitions tend to lose their leaders together. */
  private sharedLookUp(topic: string): Promise<Leaders | undefined> {
    let lookUp = this.lookUps.get(topic);
    if (lookUp === undefined) {
      lookUp = this.lookUp(topic).finally(() => this.lookUps.delete(topic));
      this.lookUps.set(topic, lookUp);
    }
    return lookUp;
  }

  private rotate(among: readonly string[]): void {
    // Sort the addresses so that each gets its turn: brokers list one another in no fixed order.
    const round = [...new Set(among)].sort();
    this.preferredBroker = round.find((broker) => broker > this.preferredBroker) ?? round[0] ?? this.preferredBroker;
  }

  private learn(replies: readonly Metadata[]): void {
    this.brokers = [...new Set(replies.flatMap(({ brokers }) => brokers.map(formatAddress)))];
    const [first] = replies;
    this.controller = first && addressOf(first, first.controllerId);
  }

  private firstToAnswer(
    addresses: readonly string[],
    giveUpAt: number,
    describeFailure: (reasons: string) => string,
  ): Promise<string> {
    const faults = new Map<string, unknown>();
    return new Promise((resolve, reject) => {
      const giveUp = (): void => {
        cancel();
        const reasons = addresses.map((address) => messageOf(faults.get(address) ?? `${address}: no answer`));
        const causes = [...faults.values()].map((fault) => (fault as Error).cause);
        const refusal =
          [...faults.values()].find((fault) => fault instanceof KeyshedError) ??
          causes.find((cause) => cause instanceof AmbiguousFault)?.atStart;
        reject(refusal ?? new KeyshedError('KAFKA_UNAVAILABLE', describeFailure(reasons.join('; '))));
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
