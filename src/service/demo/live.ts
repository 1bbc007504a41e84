import { createLogger } from '../../base/logger.js';
import { executorFor } from '../../entry/executor.js';
import { describeMode, type Flags, readSettings } from '../../entry/settings.js';
import { Given } from '../../entry/settings/given.js';
import { whileServing } from '../http/hosting.js';
import { runTogether } from '../launch.js';
import { OUTAGE } from './live-feed.js';
import { liveJobs } from './live-jobs.js';
import { runSuffix } from './run-suffix.js';

/** `keyshed demo --live`: runs three jobs on an endless feed and serves the page, until the user stops it. */
export async function liveDemo(flags: Flags, defaultPort: string): Promise<void> {
  const settings = readSettings(new Given(flags).has('httpPort') ? flags : { ...flags, httpPort: defaultPort }, 'warn');
  const jobs = liveJobs(runSuffix(settings), !settings.servers);
  // The server logs its address at the level `info`. The user needs that address, so print it at any log level.
  await whileServing(settings.http!, { ...createLogger(settings.logLevel), info: say }, async () => {
    say(
      '',
      `Keyshed runs ${describeMode(settings)}.`,
      "A feed makes up sensor readings, a second job shuffles them by sensor, and a third finds each site's hottest.",
      `On the page, look up the state of a sensor, such as ${OUTAGE.site}-1.`,
      `After ${OUTAGE.from} seconds, and then every ${OUTAGE.period}, the ${OUTAGE.site} falls silent for ` +
        `${OUTAGE.until - OUTAGE.from} seconds.`,
      'Windows then stop firing, and the page and a warning here say why.',
      '',
      'Stop with Ctrl+C.',
    );
    await runTogether(jobs, { executor: executorFor(settings), params: {} });
  });
}

function say(...lines: string[]): void {
  process.stdout.write(`${lines.join('\n')}\n`);
}
