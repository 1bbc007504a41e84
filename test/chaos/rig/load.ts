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

/** Sends payments in bursts through Kafka's Java producer, regardless of what happens to the jobs. */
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

  constructor(
    private readonly java: JavaClient,
    private readonly random: Random,
    private readonly watch: Watch,
  ) {}

  /** The watermark that the jobs reach once they have read all payments so far. */
  get watermark(): number {
    return Math.min(...this.latest) - DISORDER - 1;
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
    this.clock += 60 * WINDOW;
    await this.burst();
  }

  private burst(): Promise<void> {
    const { random } = this;
    const offsets = new Set<number>();
    while (offsets.size < BURST) offsets.add(random.int(0, WINDOW - 1));
    const records = Array.from(offsets, (offset, index) => {
      const partition = index % INPUT_PARTITIONS;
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
