import { fork } from 'node:child_process';
import { once } from 'node:events';

export interface Measurement {
  seconds: number;
  peakRssMb: number;
  /** Samples from all through the run. */
  rssMb: number[];
}

const LONGEST_RUN = 30 * 60_000;

/** Each run of `npm run bench:state` has a process of its own, so that it starts cold and its peak memory is its own. */
export async function inProcess(script: string, run: object): Promise<Measurement> {
  const child = fork(new URL(script, import.meta.url), [JSON.stringify(run)], { execArgv: [], timeout: LONGEST_RUN });
  let measurement: Measurement | undefined;
  child.on('message', (message) => (measurement = message as Measurement));
  const [code, signal] = await once(child, 'close');
  if (!measurement) throw new Error(`${script} ended with ${signal ?? `exit code ${code}`} and no result.`);
  return measurement;
}
