// `npm run bench:state`: measures how run time, memory and takeover time change with the size of the state. It compares
// small and large runs on the same machine, and reports the ratios. One part has many keys, and the other a single key.
import { Command } from 'commander';
import { createLogger } from '../../dist/src/base/logger.js';
import { connect } from '../../dist/src/entry/executor.js';
import { table } from '../../src/service/table.js';
import { startRedis } from '../../test/services/redis/start.js';
import { startServers } from '../../test/services/servers.js';
import { median } from '../median.js';
import { inProcess, type Measurement } from './in-process.js';
import { reportOneKey } from './one-key.js';
import { takeovers } from './takeover.js';

const { keys, items, oneKey } = new Command('npm run bench:state --')
  .option('--keys <n>', 'keys of the large runs; the others have a tenth and a hundredth', Number, 5_000_000)
  .option('--items <n>', 'items of the small runs in one key; the large runs have ten times as many', Number, 2000)
  .option('--one-key [text]', 'run only the part with one key, or only its rows whose name contains the text')
  .parse()
  .opts<{ keys: number; items: number; oneKey?: true | string }>();
if (!Number.isInteger(keys / 100) || keys < 1000) throw new Error('--keys takes a multiple of 100, from 1,000 on.');
if (!Number.isInteger(items / 100) || items < 100) throw new Error('--items takes a multiple of 100.');

if (oneKey === undefined) {
  const { brokers, redisUrl, stop } = await startServers();
  try {
    await reportManyKeys(brokers, redisUrl);
    await reportOneKey(redisUrl, items, '');
  } finally {
    await stop();
  }
} else {
  const redis = await startRedis();
  await reportOneKey(redis.url, items, oneKey === true ? '' : oneKey).finally(() => redis.stop());
}

async function reportManyKeys(brokers: string, redisUrl: string): Promise<void> {
  const runs: (Measurement & { size: number })[] = [];
  // Peak memory depends on when the garbage collector happens to run. The short run is repeated to show that variation.
  for (const size of [keys / 10, keys / 10, keys, keys / 10, keys / 10]) {
    console.error(`Writing, reading and clearing ${size.toLocaleString('en-US')} keys`);
    runs.push({
      size,
      ...(await inProcess('worker.mjs', { brokers, redisUrl, name: `whole-${runs.length}`, keys: size })),
    });
  }
  const [short, whole] = [runs.filter(({ size }) => size < keys), runs.find(({ size }) => size === keys)!];
  console.log(
    table(
      ['keys', 'seconds', 'peak MB'],
      runs.map((run) => [run.size, run.seconds.toFixed(1), Math.round(run.peakRssMb)]),
    ).join('\n'),
  );
  const time = whole.seconds / median(short.map(({ seconds }) => seconds));
  const memory = whole.peakRssMb / Math.max(...short.map(({ peakRssMb }) => peakRssMb));
  console.log(
    `Ten times the input takes ${time.toFixed(2)} times as long, and ${memory.toFixed(2)} times the memory.\n`,
  );

  const { log, store } = await connect({ brokers, redisUrl }, createLogger('warn'));
  const rows = [];
  try {
    for (const size of [keys / 100, keys]) {
      console.error(`Taking over ${size.toLocaleString('en-US')} keys`);
      rows.push([
        size,
        Math.round(median(await takeovers(log, { brokers, redisUrl, name: `takeover-${size}`, keys: size }))),
      ]);
    }
  } finally {
    await Promise.all([log.close(), store.close()]);
  }
  console.log(table(['keys', 'ms to the first output'], rows).join('\n'));
  console.log(
    `A hundred times the state takes ${(rows[1]![1]! / rows[0]![1]!).toFixed(2)} times as long to take over.\n`,
  );
}
