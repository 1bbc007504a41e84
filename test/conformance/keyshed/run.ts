import { StreamExecutionEnvironment } from 'keyshed';
import { collectEvents, scriptSource, type ScriptStep } from 'keyshed/testing';
import type { Case, Event, Output } from '../case.js';
import { BASICS } from './basics.js';
import { IDLENESS } from './idleness.js';
import type { Pipelines } from './pipeline.js';
import { ROUTING } from './routing.js';
import { STATE } from './state.js';
import { TWO_STREAMS } from './two-streams.js';
import { WINDOWS } from './windows.js';

export const PIPELINES: Pipelines = { ...BASICS, ...ROUTING, ...STATE, ...WINDOWS, ...TWO_STREAMS, ...IDLENESS };

/** After this time a job that hangs counts as a difference, so that it does not block the whole run. */
const PATIENCE_MILLIS = 60_000;

/** Runs a case embedded, once for each of its outputs. */
export async function runInKeyshed(of: Case, { restoreAfterEachStep = false } = {}): Promise<Output[]> {
  const script = stepsOf(of, restoreAfterEachStep);
  const build = () => {
    const env = StreamExecutionEnvironment.createLocalEnvironment();
    env.setParallelism(1);
    if (of.params.maxParallelism) env.setMaxParallelism(of.params.maxParallelism);
    return PIPELINES[of.kind.pipeline]!(env.fromSource(scriptSource(script)), of.params);
  };
  const outputs: Output[] = [];
  for (const index of build().keys()) {
    const events = await collectEvents(build()[index]!, { signal: AbortSignal.timeout(PATIENCE_MILLIS) });
    outputs.push(
      events.map((event) => ('value' in event && event.timestamp === undefined ? { value: event.value } : event)),
    );
  }
  return outputs;
}

/**
 * Flink's harness finishes each step before the next. To make Keyshed do the same, each step is followed by setting the
 * clock, even if to the same time.
 */
function stepsOf({ kind, script }: Case, restore: boolean): ScriptStep<Event>[] {
  let now = 0;
  return script.flatMap((step): ScriptStep<Event>[] => {
    if ('processingTime' in step) now = step.processingTime;
    if (restore) return [step, { snapshotAndRestore: true }];
    return kind.runner === 'harness' && !kind.overlapsSteps ? [step, { processingTime: now }] : [step];
  });
}
