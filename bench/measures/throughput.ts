import { filled } from '../harness/fill.js';
import { allowedCores, pin } from '../harness/machine.js';
import { type PassOptions, runPass } from '../harness/pass.js';
import type { System } from '../harness/systems.js';
import { Worker } from '../harness/worker.js';
import { type Run, runsOf } from '../report/results.js';
import { expectedOf } from '../workloads/expected.js';
import { FIRST_HALF, MANY_PARTITIONS, type Workload, WORKLOADS } from '../workloads/workloads.js';
import { measureLatency } from './latency.js';
import type { Session } from './session.js';

/**
 * Limits the passes of a warm-up. A JVM takes a while to start each job, and a small topic would need very many passes.
 */
const MAX_WARM_UP_PASSES = 20;
/** The system `limit` is one short loop, which needs little warm-up. */
const LIMIT_WARM_UP_SECONDS = 3;

/**
 * Measures each system's throughput, CPU and memory on one workload. For the shuffle it then measures latency, if that
 * was asked for, on the same warm processes.
 */
export async function measureWorkload(session: Session, workload: Workload, systems: readonly System[]): Promise<void> {
  const { rig, options } = session;
  const { records, parallelism, profile } = options;
  const measure = workload === MANY_PARTITIONS ? 'partitions' : 'throughput';
  const input = await filled(rig, workload.input, records, Boolean(options.keep));
  const pass = { input, expected: await expectedOf(workload, records), parallelism };

  // The system `limit` only reads, so workloads with the same input can share its results.
  const limits = WORKLOADS.filter((other) => other.input === workload.input)
    .map(({ name }) => runsOf(session.saved.runs, 'throughput', 'limit', name))
    .find((runs) => runs.length > 0);
  const running = systems.filter((system) => system !== 'limit' || !limits);

  const workers = new Map<System, Worker>();
  const run = async (system: System): Promise<Run['figures']> => {
    if (!workers.has(system)) {
      const profiled = system === 'keyshed' || system === 'limit';
      workers.set(system, await Worker.launch(rig, { system, workload, profile: profiled ? profile : undefined }));
      await warmUp(session, workers.get(system)!, pass);
    }
    const { seconds, firstOutputMillis, compilerSeconds, ...cost } = await runPass(rig, workers.get(system)!, pass);
    return { recordsPerSecond: records / seconds, seconds, ...cost, compilerSeconds: compilerSeconds || undefined };
  };
  try {
    const succeeded = await session.alternate(running, options.rounds, (system) =>
      session.attempt({ measure, workload: workload.name, system }, () => run(system)),
    );
    for (const limit of limits ?? []) session.record({ ...limit, workload: workload.name });
    if (workload === FIRST_HALF && options.measure.includes('latency'))
      await measureLatency(
        session,
        succeeded.flatMap((system) => (system === 'limit' ? [] : workers.get(system)!)),
      );
  } finally {
    for (const worker of workers.values()) await worker.close();
  }
}

/**
 * Runs the measured job on the measured topic for the warm-up time. Meanwhile the process may use every core, so that
 * its JIT compiler has one to itself.
 */
async function warmUp({ rig, options }: Session, worker: Worker, pass: PassOptions): Promise<void> {
  if (options.warmUp === 0) return;
  // Widen the cores only once the process has started, because a runtime sizes its thread pools by the cores at its
  // start.
  await worker.awaitReady();
  await pin(worker.pid, [...allowedCores(), ...options.cores]);
  let left = Math.min(options.warmUp, worker.of.system === 'limit' ? LIMIT_WARM_UP_SECONDS : Infinity) * 1000;
  for (let passes = 0; left > 0 && passes < MAX_WARM_UP_PASSES; passes++)
    left -= (await runPass(rig, worker, { ...pass, cutAfter: left })).seconds * 1000;
  await pin(worker.pid, options.cores);
}
