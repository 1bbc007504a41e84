import { fork } from 'node:child_process';
import { once } from 'node:events';

export interface Measurement {
  seconds: number;
  peakRssMb: number;
}

const TIMEOUT_MILLIS = 30 * 60_000;

/** Runs a script in a new process, so that each run starts cold and its peak memory is measured separately. */
export async function inProcess(script: string, run: object): Promise<Measurement> {
  const child = fork(new URL(script, import.meta.url), [JSON.stringify(run)], {
    execArgv: [],
    timeout: TIMEOUT_MILLIS,
  });
  let measurement: Measurement | undefined;
  child.on('message', (message) => (measurement = message as Measurement));
  const [code, signal] = await once(child, 'close');
  if (!measurement) throw new Error(`${script} ended with ${signal ?? `exit code ${code}`} and no result.`);
  return measurement;
}
