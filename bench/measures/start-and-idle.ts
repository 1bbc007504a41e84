import { filled } from '../harness/fill.js';
import { CAUGHT_UP_COMMIT_MILLIS, type PassOptions, runPass } from '../harness/pass.js';
import type { System } from '../harness/systems.js';
import { Worker } from '../harness/worker.js';
import type { Run } from '../report/results.js';
import { expectedOf } from '../workloads/expected.js';
import { CLOSING_RECORDS } from '../workloads/generators.js';
import { SECOND_HALF as workload } from '../workloads/workloads.js';
import type { Session } from './session.js';

/** One reading for each sensor, followed by the closing records that make the window fire. */
const RECORDS = 2 * CLOSING_RECORDS;
const SETTLING_MILLIS = 5000;

/** Measures the time to the first output, and an idle job's CPU use. Each run starts a new process on a small topic. */
export async function measureStartAndIdle(session: Session, systems: readonly System[]): Promise<void> {
  const { rig, options } = session;
  const pass: PassOptions = {
    input: await filled(rig, workload.input, RECORDS, false),
    expected: await expectedOf(workload, RECORDS),
    commitMillis: CAUGHT_UP_COMMIT_MILLIS,
    parallelism: options.parallelism,
  };
  const inNewProcess =
    (measure: Run['measure'], work: (worker: Worker) => Promise<Run['figures']>) => (system: System) =>
      session.attempt({ measure, workload: workload.name, system }, async () => {
        const worker = await Worker.launch(rig, { system, workload });
        return work(worker).finally(() => worker.close());
      });

  const start = async (worker: Worker): Promise<Run['figures']> => ({
    firstOutputMillis: (await runPass(rig, worker, pass)).firstOutputMillis,
  });
  const idle = async (worker: Worker): Promise<Run['figures']> => {
    let percentOfCore = 0;
    await runPass(rig, worker, {
      ...pass,
      async beside(output, until) {
        await until(() => output.digest.count >= pass.expected.count && Date.now() > output.latest + SETTLING_MILLIS);
        const [from, used] = [Date.now(), worker.usage().cpuSeconds];
        await until(() => Date.now() > from + options.seconds * 1000);
        percentOfCore = (100 * (worker.usage().cpuSeconds - used)) / ((Date.now() - from) / 1000);
      },
    });
    return { percentOfCore };
  };
  if (options.measure.includes('start')) await session.alternate(systems, options.rounds, inNewProcess('start', start));
  if (options.measure.includes('idle')) await session.alternate(systems, 1, inNewProcess('idle', idle));
}
