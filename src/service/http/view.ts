import { isSink } from '../../plan/graph.js';
import type { Exchange, Plan, Stage, Step } from '../../plan/plan.js';
import { connected } from '../../plan/stages.js';
import { HISTORY_STEPS } from '../../runtime/monitoring/history.js';
import type { JobMonitor } from '../../runtime/monitoring/job-monitor.js';
import { THIS_WORKER } from '../../runtime/monitoring/recent-errors.js';
import { groupsPerBar, isActive, sum, type TaskReport } from '../../runtime/monitoring/report.js';
import { HISTORY_STEP } from '../../runtime/monitoring/reporter.js';
import { keyedOperators } from '../../runtime/queries/look-up.js';
import { figuresOf, running } from '../watch/figures.js';
import { statusOf } from '../watch/job-status.js';
import type { ExchangeView, HistoryPoint, JobView, OperatorView, Skew, StageView } from './job-view.js';

/** Builds the view of a whole job, from the reports of this process's tasks and of the other workers' tasks. */
export async function viewOf(monitor: JobMonitor): Promise<JobView> {
  const { name, mode, state } = monitor;
  const reporter = state === 'starting' ? undefined : monitor.reporter;
  const reports = (await reporter?.allReports()) ?? [];
  const { tasks = [], read = async (): Promise<never[]> => [], job } = reporter ?? {};
  const status = await statusOf({ name, tasks, reports, read, problems: monitor.recentErrors.of(null) });
  const { at } = status;
  const keyed = job ? keyedOperators(job.generation.manifest) : [];
  return {
    ...status,
    state,
    mode,
    worker: THIS_WORKER,
    stages: job?.plan.stages.map((stage) => stageOf(stage, reports, at)) ?? [],
    exchanges: job?.plan.exchanges.map((exchange) => exchangeOf(exchange, job.plan, reports, at)) ?? [],
    history: job ? historyOf(reports, HISTORY_STEP * job.tuning.reportInterval, at) : [],
    queryable: keyed.map(({ id, stores, keyType }) => ({ operator: id, stores, keyType })),
  };
}

function rateOf(reports: readonly TaskReport[], side: 'inputs' | 'outputs', id: string, now: number): number {
  return sum(running(reports, now), (report) => report[side].find((end) => end.id === id)?.rate ?? 0);
}

function stageOf(stage: Stage, all: readonly TaskReport[], now: number): StageView {
  const { id, parallelism, steps } = stage;
  const reports = all.filter((report) => report.stage === id);
  const operatorOf = ({ id, node, inputs }: Step): OperatorView => {
    const role = isSink(node) ? 'sink' : node.work.role;
    return {
      id,
      name: node.name,
      stores: node.stores,
      inputs: inputs.filter(({ crossing }) => crossing !== 'exchange').map(({ from }) => from.id),
      kind: node.kind,
      role,
      rate: role === 'operator' ? null : rateOf(reports, role === 'source' ? 'inputs' : 'outputs', id, now),
    };
  };
  return {
    id,
    parallelism,
    slotSharingGroup: steps[0]!.slotSharingGroup,
    chains: connected(steps, ({ crossing }) => crossing === 'call').map((chain) => chain.map(operatorOf)),
    totals: figuresOf(reports, now),
    skew: steps.some(({ node }) => node.keyed) ? skewOf(stage, reports) : null,
  };
}

function skewOf({ owners }: Stage, reports: readonly TaskReport[]): Skew {
  const width = groupsPerBar(owners.length);
  const records = Array<number>(Math.ceil(owners.length / width)).fill(0);
  for (const [bar, amount] of reports.flatMap(({ skew }) => skew)) records[bar]! += amount;
  return {
    keyGroups: owners.length,
    groupsPerBar: width,
    records,
    owners: records.map((_, bar) => owners[bar * width]!),
  };
}

function exchangeOf(exchange: Exchange, plan: Plan, reports: readonly TaskReport[], now: number): ExchangeView {
  const { id, link, to, receiver } = exchange;
  return {
    id,
    from: link.from.id,
    to: to.id,
    fromStage: plan.stages.find(({ steps }) => steps.includes(link.from))!.id,
    toStage: receiver.id,
    partitioning: link.partitioning.kind,
    rate: rateOf(reports, 'outputs', id, now),
    backlog: sum(reports, ({ inputs }) => inputs.find((input) => input.id === id)?.lag ?? 0),
  };
}

/**
 * Merges the tasks' histories into one, with a point every `step` milliseconds. At each point a task contributes its
 * latest sample. A task that has stopped or gone stale contributes no rates after the time of its last report.
 */
function historyOf(reports: readonly TaskReport[], step: number, now: number): HistoryPoint[] {
  const times = Array.from({ length: HISTORY_STEPS }, (_, back) => (Math.floor(now / step) - back) * step).reverse();
  return times.flatMap((at) => {
    const samples = reports.flatMap(({ history, state, at: reportedAt, staleAt }) => {
      const sample = history.findLast(([time]) => time <= at);
      if (!sample) return [];
      const [, inRate, outRate, lag, millis, bytes] = sample;
      const ratesApply = at <= (isActive(state) && now <= staleAt ? now : reportedAt);
      return [{ inRate: ratesApply ? inRate : 0, outRate: ratesApply ? outRate : 0, lag, millis, bytes }];
    });
    if (samples.length === 0) return [];
    return {
      at,
      inRate: sum(samples, ({ inRate }) => inRate),
      outRate: sum(samples, ({ outRate }) => outRate),
      lag: samples.every(({ lag }) => lag === null) ? null : sum(samples, ({ lag }) => lag ?? 0),
      checkpointMillis: Math.max(...samples.map(({ millis }) => millis)),
      checkpointBytes: sum(samples, ({ bytes }) => bytes),
    };
  });
}
