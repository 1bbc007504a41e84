import { Wakeup } from '../../../src/base/wakeup.js';
import type { Random } from '../../conformance/random.js';
import type { JavaClient } from '../../support/java-client.js';
import { DISORDER, type Payment, TOPICS, WINDOW } from '../workload.js';
import type { Watch } from './watch.js';

export const INPUT_PARTITIONS = 3;
const ACCOUNTS_PER_PARTITION = 60;
const BURST = 45;
/**
 * The milliseconds between bursts. Each burst costs every task a transaction or two, so this pause, and not a burst's
 * size, decides how busy the machine is.
 */
const PAUSE = 1200;

/** Before each burst in which all partitions could take part, some fall silent with this chance, in percent. */
const SILENCE_CHANCE = 15;
const PARTITIONS = Array.from({ length: INPUT_PARTITIONS }, (_, partition) => partition);

/**
 * Sends payments in bursts through Kafka's Java producer, regardless of what happens to the jobs. Now and then some
 * partitions get nothing for a while, so that they go idle. A burst is sent only once the one before is stored, and
 * spans no more than `DISORDER`, so no payment may be late, whichever partitions are idle.
 */
export class Load {
  /**
   * All payments, in the order of sending. Each account stays in one partition, so the jobs must see its payments in
   * this order.
   */
  readonly payments: Payment[] = [];
  private readonly latest = Array<number>(INPUT_PARTITIONS).fill(-Infinity);
  private readonly wakeup = new Wakeup();
  private clock = Date.UTC(2024, 0, 1);
  private sending: Promise<void> | undefined;
  private paused = true;
  /** The partitions that get no payments, and for how many more bursts. */
  private silent = { partitions: [] as number[], bursts: 1 };
  /** The partitions that took part in the latest burst. */
  private active = PARTITIONS;

  constructor(
    private readonly java: JavaClient,
    private readonly random: Random,
    private readonly watch: Watch,
  ) {}

  /** The watermark that the jobs must reach once they have read all payments so far, and the silent partitions are idle. */
  get watermark(): number {
    return Math.min(...this.active.map((partition) => this.latest[partition]!)) - DISORDER - 1;
  }

  /** The watermark that the jobs reach if all partitions go idle. They must never pass it. */
  get highestWatermark(): number {
    return Math.max(...this.latest) - DISORDER - 1;
  }

  /** Sends nothing to one or two partitions for this many bursts, or until `endSilence`. Returns those partitions. */
  silence(random: Random, bursts = Infinity): number[] {
    const partitions = [...new Set([random.pick(PARTITIONS), random.pick(PARTITIONS)])];
    this.silent = { partitions, bursts };
    return partitions;
  }

  /** Lets all partitions take part in at least the next ten bursts. */
  endSilence(): void {
    this.silent = { partitions: [], bursts: 10 };
  }

  start(): void {
    this.paused = false;
    const send = async (): Promise<void> => {
      while (!this.paused) await Promise.all([this.burst(), this.wakeup.sleep(PAUSE)]);
    };
    this.sending = send().catch(this.watch.fail);
  }

  /** Brings the next burst forward. */
  hurry(): void {
    this.wakeup.wake();
  }

  async pause(): Promise<void> {
    this.paused = true;
    this.hurry();
    await this.sending;
  }

  /** Stops the load, and sends a last burst whose time is so much later that all earlier windows and timers fire. */
  async finish(): Promise<void> {
    await this.pause();
    this.endSilence();
    this.clock += 60 * WINDOW;
    await this.burst();
  }

  private burst(): Promise<void> {
    const { random } = this;
    if (this.silent.bursts-- === 0) {
      if (this.silent.partitions.length === 0 && random.chance(SILENCE_CHANCE)) this.silence(random, random.int(2, 7));
      else this.silent = { partitions: [], bursts: 0 };
    }
    const active = (this.active = PARTITIONS.filter((partition) => !this.silent.partitions.includes(partition)));
    const offsets = new Set<number>();
    while (offsets.size < BURST) offsets.add(random.int(0, WINDOW - 1));
    const records = Array.from(offsets, (offset, index) => {
      const partition = active[index % active.length]!;
      const account = `account-${random.int(0, ACCOUNTS_PER_PARTITION - 1) * INPUT_PARTITIONS + partition}`;
      const payment = { id: this.payments.length, account, amount: random.int(1, 999), time: this.clock + offset };
      this.payments.push(payment);
      this.latest[partition] = Math.max(this.latest[partition]!, payment.time);
      return { partition, key: account, value: JSON.stringify(payment) };
    });
    this.clock += WINDOW;
    return this.java.produce(TOPICS.input, records, { 'request.timeout.ms': 10_000 });
  }
}
