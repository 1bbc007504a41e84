import { createInterface } from 'node:readline';

/**
 * Runs one job after another for the harness, in the protocol that bench/harness/worker.ts describes.
 * `run(job, signal, count)` calls `count` for each input record.
 */
export async function serve(run) {
  let stopping;
  say('ready');
  for await (const line of createInterface(process.stdin)) {
    if (line === 'stop') {
      stopping.abort();
      continue;
    }
    const job = JSON.parse(line);
    let seen = 0;
    const count = (record) => {
      if (++seen === 1) say('started');
      if (seen === job.records) say('drained');
      return record;
    };
    stopping = new AbortController();
    // If the job fails, the unhandled rejection ends the process.
    run(job, stopping.signal, count).then(() => say('stopped'));
  }
  process.exit();
}

function say(event) {
  process.stdout.write(`${event} ${Date.now()}\n`);
}
