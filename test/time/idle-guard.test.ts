// A model of several senders and one receiver. The producers write records in the order of their timestamps, so a job
// that read each record as it came would have none late. Whatever happens to the tasks, this one must have none either.
import { expect, it } from 'vitest';
import { IdleGuard } from '../../src/time/idle-guard.js';
import { type ChannelTime, WatermarkValve } from '../../src/time/watermark-valve.js';
import { Random } from '../conformance/random.js';

const SENDERS = 3;
type Element = [sender: number, kind: 'record' | 'watermark' | 'idle' | 'caughtUp', value: number];

class Sender {
  /** The timestamps in its input partition. */
  readonly input: number[] = [];
  running = false;
  private committed = 0;
  private position = 0;
  private uncommitted: Element[] = [];
  private idle = false;
  private hasBeenIdle = false;
  private check: { time: number; end: number } | undefined;

  constructor(
    private readonly number: number,
    private readonly exchange: Element[],
  ) {}

  start(): void {
    if (this.running) return;
    [this.running, this.idle, this.hasBeenIdle, this.check] = [true, false, false, undefined];
    this.position = this.committed;
    this.uncommitted = [[this.number, 'idle', 0]];
  }

  read(): void {
    const timestamp = this.input[this.position];
    if (timestamp === undefined) return;
    this.position++;
    if (this.idle) this.send('idle', Number((this.idle = false)));
    this.send('record', timestamp);
    this.send('watermark', timestamp - 1);
  }

  /** It may do so with unread records, as a task does whose last fetch is long ago. */
  goIdle(): void {
    this.send('idle', Number((this.idle = this.hasBeenIdle = true)));
  }

  checkEnd(time: number): void {
    if (this.hasBeenIdle) this.check = { time, end: this.input.length };
  }

  commit(): void {
    if (this.check && this.position >= this.check.end) this.send('caughtUp', this.check.time);
    this.exchange.push(...this.uncommitted.splice(0));
    this.committed = this.position;
  }

  private send(kind: Element[1], value: number): void {
    this.uncommitted.push([this.number, kind, value]);
  }
}

class Receiver {
  watermark = -Infinity;
  late = 0;
  private offset = 0;
  private saved = { offset: 0, watermark: -Infinity, times: [] as ChannelTime[] };
  private valve!: WatermarkValve;

  constructor(
    private readonly exchange: Element[],
    private readonly newGuard: () => IdleGuard | undefined,
  ) {
    this.restart();
  }

  restart(): void {
    ({ offset: this.offset, watermark: this.watermark } = this.saved);
    const watermark = (time: number) => void (this.watermark = Math.max(this.watermark, time));
    this.valve = new WatermarkValve(SENDERS, { watermark, idle() {} }, this.newGuard());
    this.saved.times.forEach((time, sender) => this.valve.restore(sender, time));
  }

  read(elements: number): void {
    for (const [sender, kind, value] of this.exchange.slice(this.offset, this.offset + elements)) {
      this.offset++;
      if (kind === 'record') this.late += Number(value <= this.watermark);
      else if (kind === 'idle') this.valve.idle(sender, Boolean(value));
      else this.valve[kind](sender, value);
    }
  }

  commit(): void {
    const times = Array.from({ length: SENDERS }, (_, sender) => this.valve.timeOf(sender));
    this.saved = { offset: this.offset, watermark: this.watermark, times };
  }
}

function play(seed: number, guarded: boolean): { late: number; watermark: number; newest: number } {
  const random = new Random(`idle guard ${seed}`);
  let clock = 0;
  let newest = 0;
  const exchange: Element[] = [];
  const senders = Array.from({ length: SENDERS }, (_, number) => new Sender(number, exchange));
  const receiver = new Receiver(exchange, () => (guarded ? new IdleGuard(() => clock) : undefined));
  const produce = (sender: Sender) => sender.input.push((newest += 10));
  senders.forEach(produce);

  for (; clock < 400; clock++) {
    const sender = random.pick(senders);
    const dice = random.int(0, 99);
    if (dice < 12) produce(sender);
    else if (dice < 28) receiver.read(random.int(1, 6));
    else if (dice < 33) receiver.commit();
    else if (dice < 35) receiver.restart();
    else if (dice < 43) sender.start();
    else if (!sender.running) continue;
    else if (dice < 46) sender.running = false;
    else if (dice < 66) sender.read();
    else if (dice < 74) sender.goIdle();
    else if (dice < 84) sender.checkEnd(clock);
    else sender.commit();
  }

  // All come back, read what is left and go idle. The watermark must then get as far as the records justify.
  for (const sender of senders) {
    sender.start();
    sender.input.forEach(() => sender.read());
    sender.goIdle();
    sender.commit();
  }
  receiver.read(Infinity);
  for (const sender of senders) {
    sender.checkEnd(++clock);
    sender.commit();
  }
  receiver.read(Infinity);
  return { late: receiver.late, watermark: receiver.watermark, newest };
}

const SEEDS = Array.from({ length: 300 }, (_, index) => index + 1);

it('has no late record however senders go idle, return, restart and commit, and still lets time go on', () => {
  const wrong = SEEDS.filter((seed) => {
    const { late, watermark, newest } = play(seed, true);
    return late > 0 || watermark !== newest - 1;
  });
  expect(wrong).toEqual([]);
});

it('finds late records in most of those runs if idleness is taken on trust', () => {
  expect(SEEDS.slice(0, 100).filter((seed) => play(seed, false).late > 0).length).toBeGreaterThan(50);
});
