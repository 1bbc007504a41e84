import type { Exchange, Link, Stage, Step } from '../plan/plan.js';
import { EntryCache } from '../state/entry-cache.js';
import { START_OF_TIME } from '../time/timestamps.js';
import type { Checkpoints } from './checkpoints.js';
import { ExchangeReader } from './exchange-reader.js';
import { exchangeWriter } from './exchange-writer.js';
import { Input, type InputSnapshot } from './inputs.js';
import type { JobSetup } from './job-setup.js';
import type { TaskSnapshot } from './journal-format.js';
import type { Channel, Counters, OperatorContext } from './operator.js';
import type { SourceReader, TaskContext } from './source.js';
import { fanOut, Vertex } from './vertex.js';

/** One task's instance of a stage: its inputs and operators, wired to call each other directly. */
export class Dataflow {
  readonly inputs: Input[] = [];
  /** Each comes before those that it feeds. */
  readonly vertices: Vertex[] = [];
  readonly caches: EntryCache[] = [];
  readonly counters: Counters;
  /** Whether anything happened that the last checkpoint does not hold. */
  changed = true;
  private readonly readers = new Map<Step | Exchange, SourceReader<unknown>>();
  private readonly consumers = new Map<Step, Channel[]>();

  constructor(
    private readonly job: JobSetup,
    private readonly stage: Stage,
    private readonly task: TaskContext,
    private readonly checkpoints: Checkpoints,
  ) {
    this.counters = { lateRecords: 0, ...checkpoints.restored?.counters };
  }

  get ended(): boolean {
    return this.inputs.every((input) => input.ended) && this.vertices.every((vertex) => vertex.ended);
  }

  async open(): Promise<void> {
    const { job, stage, task } = this;
    for (const step of stage.steps) {
      const source = job.sources.get(step.node);
      if (source) this.readers.set(step, await source.open(task, this.restoredInput(step.id)?.[0]));
    }
    for (const exchange of job.plan.exchanges)
      if (stage.steps.includes(exchange.link.from)) this.addExchangeWriter(exchange);
    // Backwards, because an operator is created with its output at hand.
    for (const step of stage.steps.toReversed()) this.addStep(step);

    for (const vertex of this.vertices.toReversed()) await vertex.blamedAsync(() => vertex.operator.open?.());
    for (const input of this.inputs) {
      const restored = this.restoredInput(input.id);
      if (restored) input.resume(restored);
    }
  }

  /** Lets every operator finish what the last batch gave it. A checkpoint may be taken only after this. */
  async settle(): Promise<void> {
    for (const vertex of this.vertices) {
      if (vertex.gate?.closed) await vertex.gate.drain();
      if (!vertex.ended) vertex.blamed(() => vertex.operator.endOfBatch?.());
    }
  }

  /** Starts the next checkpoint, and returns the promise of its commit. */
  checkpoint(): Promise<void> {
    const { vertices, checkpoints } = this;
    const operators = new Map<string, unknown>();
    const watermarks = new Map<string, number>();
    for (const vertex of vertices) {
      const state = vertex.blamed(() => vertex.operator.checkpoint?.());
      if (state !== undefined) operators.set(vertex.id, state);
      if (!vertex.gate) continue;
      watermarks.set(vertex.id, vertex.time.watermark);
      vertex.blamed(() => vertex.gate!.cache.writeChanges(checkpoints.sealed + 1));
    }
    const inputs = new Map(this.inputs.map((input) => [input.id, input.snapshot()]));
    const snapshot: TaskSnapshot = { inputs, operators, watermarks, counters: this.counters, ended: this.ended };
    this.changed = false;
    return checkpoints.commit(
      snapshot,
      vertices.flatMap((vertex) => vertex.operator.closingRecords?.() ?? []),
    );
  }

  /** Closes everything, and then throws the first error. */
  async close(): Promise<void> {
    const errors: unknown[] = [];
    for (const reader of this.readers.values())
      await (async (): Promise<void> => reader.close())().catch((error: unknown) => errors.push(error));
    for (const vertex of this.vertices)
      await vertex.blamedAsync(() => vertex.operator.close?.()).catch((error: unknown) => errors.push(error));
    if (errors.length > 0) throw errors[0];
  }

  private addStep(step: Step): void {
    const { job, checkpoints } = this;
    const out = fanOut(this.consumers.get(step) ?? []);
    const reader = this.readers.get(step);
    if (reader) return void this.inputs.unshift(new Input(step.id, reader, out));

    const key = step.inputs.find((link) => link.key)?.key;
    const cache = step.node.keyed && new EntryCache(step.id, key!.type, this.stage.owners.length, checkpoints.groups);
    if (cache) this.caches.push(cache);
    const origin = step.origin && { splits: this.readers.get(step.origin)!.splits, layout: step.origin.layout };
    const vertex = new Vertex({
      context: { ...this.contextOf(step.id, step.label, out), key, origin },
      create: job.factories.get(step.node)!,
      inputs: step.inputs.length,
      keyed: cache ? { cache, watermark: checkpoints.restored?.watermarks.get(step.id) ?? START_OF_TIME } : undefined,
      changed: () => (this.changed = true),
    });
    this.vertices.unshift(vertex);
    step.inputs.forEach((link, index) => this.connect(link, vertex.input(index, link.key)));
  }

  private connect(link: Link, channel: Channel): void {
    const exchange = this.job.plan.exchanges.find((candidate) => candidate.link === link);
    if (!exchange) return this.feed(link.from, channel);
    const topic = this.job.names.exchange(exchange.id);
    const id = `exchange ${exchange.id}`;
    const reader = new ExchangeReader(this.task, topic, link.from.parallelism, this.restoredInput(id)?.[0]);
    this.readers.set(exchange, reader);
    this.inputs.unshift(new Input(id, reader, channel));
  }

  private addExchangeWriter(exchange: Exchange): void {
    const vertex = new Vertex({
      context: this.contextOf(`exchange ${exchange.id}`, `on the way to ${exchange.to.label}`, fanOut([])),
      create: (context) => exchangeWriter(context, exchange, this.job.names.exchange(exchange.id)),
      inputs: 1,
      changed: () => (this.changed = true),
    });
    this.vertices.push(vertex);
    this.feed(exchange.link.from, vertex.input(0, undefined));
  }

  private feed(from: Step, channel: Channel): void {
    this.consumers.set(from, [channel, ...(this.consumers.get(from) ?? [])]);
  }

  private contextOf(id: string, label: string, out: Channel): Omit<OperatorContext, 'time' | 'state'> {
    const { task, counters, stage, checkpoints } = this;
    const restored = checkpoints.restored?.operators.get(id);
    return {
      ...task,
      id,
      label,
      out,
      restored,
      counters,
      owners: stage.owners,
      writer: checkpoints.writer,
      key: undefined,
      origin: undefined,
    };
  }

  private restoredInput(id: string): InputSnapshot | undefined {
    return this.checkpoints.restored?.inputs.get(id) as InputSnapshot | undefined;
  }
}
