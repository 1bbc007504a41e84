import { checkName } from '../base/arguments.js';
import { type Graph, type GraphEdge, type GraphNode, withAncestors } from '../plan/graph.js';
import type { JobOutcome } from '../runtime/job.js';
import { DataStream } from './data-stream.js';
import { KeyedStream } from './keyed-stream.js';
import { SingleOutputStreamOperator } from './operator-stream.js';

export interface ExecuteOptions {
  /** When it is aborted, the job commits what it has and stops. Open windows stay open for its next start. */
  readonly signal?: AbortSignal;
}

export interface Submission extends ExecuteOptions {
  readonly name: string;
  readonly graph: Graph;
  readonly checkpointInterval?: number;
  /** It keeps no state beyond this run. */
  readonly disposable: boolean;
}

/** Runs a job on whatever the environment stands for. */
export type Executor = (submission: Submission) => Promise<JobOutcome>;

/** Collects the nodes of the next job. Streams make each other through it, so their modules need not import each other. */
export class JobBuilder {
  parallelism: number | undefined;
  maxParallelism: number | undefined;
  checkpointInterval: number | undefined;
  private pending: GraphNode[] = [];
  private sequence = 0;

  constructor(private readonly executor: Executor) {}

  add(spec: Omit<GraphNode, 'sequence'>): GraphNode {
    const node = { ...spec, sequence: this.sequence++ };
    this.pending.push(node);
    return node;
  }

  stream<T>(edges: readonly GraphEdge[]): DataStream<T> {
    return new DataStream(this, edges);
  }

  /** The output of `node`, with settings that go to `configured`. */
  output<T>(node: GraphNode, configured = node): SingleOutputStreamOperator<T> {
    return new SingleOutputStreamOperator(this, node, configured);
  }

  keyed<T, K>(edges: readonly GraphEdge[]): KeyedStream<T, K> {
    return new KeyedStream(this, edges);
  }

  /** Runs what was added since the last job. A disposable job leaves out the branches that reach no sink. */
  execute(name: string, options: ExecuteOptions, disposable: boolean): Promise<JobOutcome> {
    checkName(name, 'The name of the job');
    const nodes = withAncestors(this.pending.filter(({ work }) => !disposable || work.role === 'sink'));
    this.pending = [];
    const { parallelism, maxParallelism, checkpointInterval } = this;
    return this.executor({
      name,
      graph: { nodes, parallelism, maxParallelism },
      checkpointInterval,
      disposable,
      signal: options.signal,
    });
  }
}
