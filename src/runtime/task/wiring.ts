import type { TaskContext } from '../../contracts/context.js';
import type { Channel, OperatorContext } from '../../contracts/operator.js';
import type { SourceReader } from '../../contracts/source.js';
import { queueOperator } from '../../operators/queue.js';
import type { Exchange, Link, Stage, Step } from '../../plan/plan.js';
import { readsExchange } from '../../plan/time-paths.js';
import { EntryCache } from '../../state/entry-cache.js';
import { START_OF_TIME } from '../../time/timestamps.js';
import type { Checkpoints } from '../checkpoints/checkpoints.js';
import type { InputSnapshot, TaskSnapshot } from '../checkpoints/journal-format.js';
import { CARRIED_INPUT, CarriedReader } from '../exchange/carried-reader.js';
import { exchangeInputId, ExchangeReader } from '../exchange/exchange-reader.js';
import { exchangeWriter } from '../exchange/exchange-writer.js';
import { sendersOf } from '../exchange/routing.js';
import { openBadRecordHandler } from './bad-record-handler.js';
import type { CatchUp } from './catch-up.js';
import { Input } from './inputs.js';
import { watchingKeyTypes } from './key-type-watch.js';
import { missingTimestampCheck } from './missing-timestamps.js';
import { type Consumer, mainOutput, sideOutputs, typeChecked } from './outputs.js';
import { awaitingSchemas, lookUpSchemas } from './schema-look-up.js';
import type { TaskSetup } from './task-setup.js';
import { Vertex, type VertexContext } from './vertex.js';

/** What all operators of a task share. */
type SharedContext = TaskContext & Pick<OperatorContext, 'changed' | 'carrying'> & { readonly catchUp: CatchUp };

/**
 * Builds one task's inputs and operators from its stage and its last checkpoint, and connects them so that each calls
 * the next directly.
 */
export class Wiring {
  readonly inputs: Input[] = [];
  /** In the order of the data flow: each vertex comes before the vertices that it feeds. */
  readonly vertices: Vertex[] = [];
  /** Every reader that has been opened, so that all can be closed even if `build` fails halfway. */
  readonly readers = new Map<Step | Exchange | typeof CARRIED_INPUT, SourceReader<unknown>>();
  private readonly consumers = new Map<Step, Consumer[]>();
  /** The channels for carried records, by the index of their input in `generation.carried`. */
  private readonly carried = new Map<number, Channel>();
  private readonly onIdle = (): void => this.task.catchUp.noteIdle();
  restored: TaskSnapshot | undefined;

  constructor(
    private readonly job: TaskSetup,
    private readonly stage: Stage,
    private readonly task: SharedContext,
    private readonly checkpoints: Checkpoints,
  ) {}

  async build(taskIndex: number): Promise<void> {
    const { job, stage, task } = this;
    this.restored = task.values.unpack(this.checkpoints.restored) as TaskSnapshot | undefined;
    for (const step of stage.steps) {
      const source = job.sources.get(step.node);
      if (source) this.readers.set(step, await source.open(task, this.restoredInput(step.id)?.[0]));
    }
    for (const exchange of job.plan.exchanges) {
      if (stage.steps.includes(exchange.link.from)) await this.addExchangeWriter(exchange);
    }
    // Steps are built from last to first, because an operator needs its output when it is created.
    for (const step of stage.steps.toReversed()) await this.addStep(step);
    if (this.carried.size > 0) this.addCarriedInput(taskIndex);
  }

  restoredInput(id: string): InputSnapshot | undefined {
    return this.restored?.inputs.get(id) as InputSnapshot | undefined;
  }

  private async addStep(step: Step): Promise<void> {
    const { job, checkpoints } = this;
    const { id, label, node } = step;
    const { values } = this.task;
    const consumers = this.consumers.get(step) ?? [];
    const main = mainOutput(consumers, values);
    const out = node.type ? typeChecked(main, node.type, label) : main;
    const reader = this.readers.get(step);
    if (reader) return void this.inputs.unshift(new Input(id, 'source', reader, out));

    const key = step.inputs.find((link) => link.key)?.key;
    const cache = node.keyed && new EntryCache(id, key!.type, this.stage.owners.length, checkpoints.groups, values);
    const origin = step.origin && this.originOf(step.origin);
    const carried = [...job.generation.carried.entries()].filter(([, { to }]) => to === id);
    const source = step.origin && !node.keyed ? this.readers.get(step.origin)! : undefined;
    const handleBadRecord = await openBadRecordHandler(
      this.task,
      node.badRecords,
      label,
      source && (() => source.where()),
    );
    const vertex = new Vertex({
      context: {
        ...this.contextOf(id, label, out),
        name: node.name ?? id,
        sideOutputs: sideOutputs(consumers, values),
        key,
        origin,
        handleBadRecord,
      },
      create: job.factories.get(node)!,
      inputs: node.inputs.length + carried.length,
      guard: node.inputs.length > 1 && this.idlenessMayBeStale() ? this.task.catchUp.newGuard() : undefined,
      onIdle: this.onIdle,
      keyed: cache ? { cache, watermark: this.restored?.watermarks.get(id) ?? START_OF_TIME } : undefined,
      // A job with no job log starts from nothing each time. A connector's sink gives advice of its own.
      behindExchange:
        job.ownership.jobLog !== undefined &&
        node.work.role === 'operator' &&
        !step.origin &&
        job.plan.exchanges.some(({ receiver }) => receiver === this.stage),
    });
    this.vertices.unshift(vertex);
    // Restored windows may fire, and restored records may run, before any new record arrives.
    if (this.restored) await lookUpSchemas(node, this.task);
    const inputOf = (index: number, link: Link, number?: number): Channel => {
      const channel = vertex.input(index, watchingKeyTypes(step, link, this.task.logger), number);
      return awaitingSchemas(channel, node, vertex.gate, this.task);
    };
    // Carried records get a channel of their own. It holds back the operator's watermark and its end until all carried
    // records have been processed.
    carried.forEach(([number, { input }], at) =>
      this.carried.set(number, inputOf(node.inputs.length + at, step.inputs[input]!, input)),
    );
    // `feed` puts each consumer at the front of the list. Connecting in reverse therefore makes a step that feeds two
    // inputs of this step reach the first input first.
    for (const [index, link] of [...step.inputs.entries()].reverse()) {
      this.connect(link, step, link.partitioning.kind === 'feedback' ? vertex.feedback() : inputOf(index, link));
    }
  }

  private originOf(source: Step): OperatorContext['origin'] {
    const reader = this.readers.get(source)!;
    const hasUnread = (): boolean => reader.behind ?? reader.hasEventsReady ?? false;
    return { splits: reader.splits, layout: source.placement, hasUnread };
  }

  /** False if the task reads only sources, such as source functions, whose own word is all that there is to know. */
  private idlenessMayBeStale(): boolean {
    return readsExchange(this.stage) || [...this.readers.values()].some((reader) => reader.checkEnds);
  }

  private connect(link: Link, to: Step, channel: Channel): void {
    if (link.crossing === 'call') return this.feed(link, to, channel);
    if (link.crossing === 'queue') {
      const queue = new Vertex({
        context: this.contextOf('', `the queue before ${to.label}`, channel),
        create: queueOperator,
        inputs: 1,
        onIdle: this.onIdle,
      });
      this.vertices.unshift(queue);
      return this.feed(link, to, queue.input(0));
    }
    const { job, task } = this;
    const exchange = job.plan.exchanges.find((candidate) => candidate.link === link)!;
    const id = exchangeInputId(exchange.id);
    const senders = sendersOf(exchange, task.subtask);
    const reader = new ExchangeReader(
      task,
      job.names.exchange(exchange.id),
      senders,
      channel,
      task.catchUp.newGuard(),
      this.restoredInput(id)?.[0],
    );
    this.readers.set(exchange, reader);
    this.inputs.unshift(new Input(id, 'exchange', reader, channel));
  }

  private addCarriedInput(taskIndex: number): void {
    const partition = { topic: this.job.names.carried, partition: taskIndex + 1 };
    const reader = new CarriedReader(this.task, partition, this.carried, this.restoredInput(CARRIED_INPUT)?.[0]);
    const all = Array.from(this.carried.values(), (channel) => ({ channel, output: undefined }));
    this.readers.set(CARRIED_INPUT, reader);
    this.inputs.push(new Input(CARRIED_INPUT, 'carried', reader, mainOutput(all, this.task.values)));
  }

  private async addExchangeWriter(exchange: Exchange): Promise<void> {
    const { task } = this;
    const label = `on the way to ${exchange.to.label}`;
    const handleBadRecord = await openBadRecordHandler(
      task,
      exchange.to.node.badRecords ?? exchange.link.from.node.badRecords,
      label,
    );
    const { from } = exchange.link;
    const source = from.node.keyed ? undefined : this.readers.get(from.origin ?? from);
    const check = source && missingTimestampCheck(task, this.job.plan, exchange.to, source);
    const vertex = new Vertex({
      context: { ...this.contextOf(`exchange ${exchange.id}`, label, mainOutput([], task.values)), handleBadRecord },
      create: (context) => exchangeWriter(context, exchange, this.job.names.exchange(exchange.id), check),
      inputs: 1,
      onIdle: this.onIdle,
    });
    this.vertices.push(vertex);
    this.feed(exchange.link, exchange.to, vertex.input(0));
  }

  /** Registers `channel` as a consumer of the step that the link comes from. */
  private feed({ from, output }: Link, to: Step, channel: Channel): void {
    // An iteration's probes must not leave the iteration.
    const own = from.loop && from.loop !== to.loop ? { ...channel, probe(): void {} } : channel;
    this.consumers.set(from, [{ channel: own, output }, ...(this.consumers.get(from) ?? [])]);
  }

  private contextOf(id: string, label: string, out: Channel): VertexContext {
    return {
      ...this.task,
      id,
      name: id,
      label,
      out,
      sideOutputs: new Map(),
      restored: this.restored?.operators.get(id),
      owners: this.stage.owners,
      key: undefined,
      origin: undefined,
    };
  }
}
