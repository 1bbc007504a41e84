import { checkName } from '../base/arguments.js';
import type { OperatorFactory } from '../contracts/operator.js';
import type { AnyType } from '../keys/type-info.js';
import { hosted, type HostedFactory } from '../operators/functions/function-host.js';
import { redistributeHosted } from '../operators/functions/hosted-snapshot.js';
import { isRich } from '../operators/functions/user-functions.js';
import { type Graph, type GraphEdge, type GraphNode, isSink, type Traits, withAncestors } from '../plan/graph.js';
import { invalidPlan } from '../plan/validate.js';
import type { RestartPolicy } from '../runtime/context/tuning.js';
import type { JobOutcome } from '../runtime/job.js';
import type { Clock } from '../time/clock.js';
import { DataStream } from './data-stream.js';
import type { ExecuteOptions } from './execute-options.js';
import { IterativeStream } from './iterative-stream.js';
import { KeyedStream } from './keyed-stream.js';
import { SingleOutputStreamOperator } from './operator-stream.js';
import { SplitStream } from './split-stream.js';

/** A job that is ready to run, with the settings of its environment. */
interface Submission extends ExecuteOptions {
  readonly name: string;
  readonly graph: Graph;
  readonly checkpointInterval?: number;
  readonly maxWatermarkDrift?: number;
  readonly restart?: RestartPolicy;
  /** True if the job keeps no state after this run, as for `executeAndCollect`. */
  readonly disposable: boolean;
  readonly clock?: Clock;
}

/** Runs a job, either embedded or on Kafka and Redis. The entry point supplies it, so the API knows neither. */
export type Executor = (submission: Submission) => Promise<JobOutcome>;

/** The kinds of time that `env.setStreamTimeCharacteristic` can choose. */
export const TimeCharacteristic = {
  /** Time is what the records' timestamps say. This is the default. */
  EventTime: 'EventTime',
  /** Sources stamp each record with the clock as it enters the job, and that stamp serves as its event time. */
  IngestionTime: 'IngestionTime',
  /** Time is the machine's clock at the moment when an operator handles the record. */
  ProcessingTime: 'ProcessingTime',
} as const;
/** The name of a kind of time, for `env.setStreamTimeCharacteristic`. */
export type TimeCharacteristic = keyof typeof TimeCharacteristic;

/**
 * Collects the settings and the graph nodes of the next job. The stream classes also create each other through it, so
 * that their modules need not import each other.
 */
export class JobBuilder {
  parallelism: number | undefined;
  maxParallelism: number | undefined;
  checkpointInterval: number | undefined;
  maxWatermarkDrift: number | undefined;
  restart: RestartPolicy | undefined;
  chaining = true;
  time: TimeCharacteristic = 'EventTime';
  parameters: Readonly<Record<string, string>> = {};
  readonly types: AnyType[] = [];
  private readonly ownNodes = new WeakSet<GraphNode>();
  private pending: GraphNode[] = [];
  private sequence = 0;

  constructor(private readonly executor: Executor) {}

  add(spec: Omit<GraphNode, 'sequence'>): GraphNode {
    if (!spec.inputs.every(({ from }) => this.ownNodes.has(from))) {
      throw invalidPlan(
        `The inputs of ${spec.kind} come from different environments. Make all streams of a job from one.`,
      );
    }
    const node = { ...spec, sequence: this.sequence++ };
    this.ownNodes.add(node);
    this.pending.push(node);
    return node;
  }

  operator<T, R>(
    kind: string,
    inputs: readonly GraphEdge[],
    create: OperatorFactory<T, R>,
    traits?: Traits,
  ): GraphNode {
    return this.add({ kind, work: { role: 'operator', create: create as OperatorFactory }, inputs, ...traits });
  }

  /** Adds an operator that runs a user's function, and returns its output stream. */
  transform<T, R>(
    kind: string,
    inputs: readonly GraphEdge[],
    create: HostedFactory<T, R>,
    traits?: Traits,
  ): SingleOutputStreamOperator<R> {
    return this.output(
      this.operator(kind, inputs, hosted(create), {
        ...traits,
        redistribute: redistributeHosted(traits?.redistribute),
      }),
    );
  }

  /**
   * Like `transform`, for an operator such as `map` that has no state of its own. A rich function can still keep state
   * in it. The operator then gets the kind `rich-<kind>`, which is numbered separately, so that adding or removing a
   * plain `map` does not change the id under which that state is stored.
   */
  stateless<T, R>(
    kind: string,
    input: { edges: readonly GraphEdge[]; isKeyed: boolean },
    fn: unknown,
    create: HostedFactory<T, R>,
    traits?: Traits,
  ): SingleOutputStreamOperator<R> {
    if (!isRich(fn)) return this.transform(kind, input.edges, create, traits);
    return this.transform(`rich-${kind}`, input.edges, create, {
      ...traits,
      keyed: input.isKeyed,
      stores: 'function state',
    });
  }

  stream<T>(edges: readonly GraphEdge[]): DataStream<T> {
    return new DataStream(this, edges);
  }

  /**
   * The output stream of `node`. Settings such as `name` go to `configured`, which is the source itself when `node` is
   * the watermark operator that was added with it.
   */
  output<T>(node: GraphNode, configured = node): SingleOutputStreamOperator<T> {
    return new SingleOutputStreamOperator(this, node, configured);
  }

  keyed<T, K>(edges: readonly GraphEdge[]): KeyedStream<T, K> {
    return new KeyedStream(this, edges);
  }

  split<T>(node: GraphNode): SplitStream<T> {
    return new SplitStream(this, [{ from: node }]);
  }

  iteration<T>(head: GraphNode): IterativeStream<T> {
    return new IterativeStream(this, head);
  }

  /** Returns the nodes added since the last job, with their inputs. `onlyToSinks` leaves out branches with no sink. */
  takeGraph(onlyToSinks: boolean): Graph {
    const nodes = withAncestors(this.pending.filter((node) => !onlyToSinks || isSink(node)));
    this.pending = [];
    const { parallelism, maxParallelism, chaining, parameters, types } = this;
    return { nodes, parallelism, maxParallelism, chaining, parameters, types };
  }

  execute(
    name: string,
    { signal, clock }: Pick<Submission, 'signal' | 'clock'>,
    disposable: boolean,
  ): Promise<JobOutcome> {
    checkName(name, 'The name of the job');
    const { checkpointInterval, maxWatermarkDrift, restart } = this;
    return this.executor({
      name,
      graph: this.takeGraph(disposable),
      checkpointInterval,
      maxWatermarkDrift,
      restart,
      disposable,
      signal,
      clock,
    });
  }
}
