// Records a fixture, which later releases must be able to open. Run it once for each release that changes a format:
//   KEYSHED_TEST_KAFKA_BROKERS=… KEYSHED_TEST_REDIS_URL=… npx jiti test/formats/record.ts <name>
import { existsSync } from 'node:fs';
import { mkdtemp, readFile, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { MemoryLog } from '../../connectors/memory/memory-log.js';
import type { Log } from '../../src/contracts/log.js';
import { overriding } from '../runtime/support/faults.js';
import { command } from '../runtime/support/job-commands.js';
import { FIXTURES, PrivateRedis, topicsOf, writeFixture } from './fixture.js';
import { INPUT, JOB_NAMES, type JobName, start, writeInputFile } from './jobs.js';
import { PROCESSED, READINGS, RECORDED_AT } from './pipelines.js';

const BATCH = 8;
const PARTITIONS: Record<string, number> = { ash: 0, oak: 1, elm: 2, yew: 2 };

const file = new URL(`${process.argv[2]}.json.br`, FIXTURES);
if (!process.argv[2] || existsSync(file)) {
  process.stderr.write('Give the fixture a new name. One that exists is never recorded again.\n');
  process.exit(1);
}

async function send(log: Log, from: number, to: number): Promise<void> {
  await log.ensureTopic({ topic: INPUT, partitions: 3 });
  const writer = await log.openWriter('input');
  for (const reading of READINGS.slice(from, to)) {
    const appender = await writer.appender({ topic: INPUT, partition: PARTITIONS[reading.key]! });
    appender.append(null, JSON.stringify(reading), 0);
    if (reading.id % BATCH === BATCH - 1) await writer.seal().commit();
  }
  await writer.close();
}

// The log `whole` has all the input from the start, which fixes the bounded source's end. The jobs read their records
// from the copy `growing`, so that the recorder controls how far they get.
const [whole, growing, redis] = [new MemoryLog(), new MemoryLog(), new PrivateRedis()];
const folder = await mkdtemp(join(tmpdir(), 'keyshed-'));
const log = overriding<Log>(whole, {
  read: (from, ...rest) => (from.topic === INPUT ? growing : whole).read(from, ...rest),
});
const seen: Record<string, number> = {};
let onTimer = (): void => {};

function saw(place: string): void {
  seen[place] = (seen[place] ?? 0) + 1;
  if (place === 'timer') onTimer();
}

async function until(count: number, ...places: string[]): Promise<void> {
  for (let tries = 0; places.some((place) => (seen[place] ?? 0) < count); await sleep(100)) {
    if (++tries > 600) throw new Error(`The jobs got no further than ${JSON.stringify(seen)}.`);
  }
}

try {
  const backend = { log, store: await redis.store() };
  const run = (name: JobName, parallelism: number, slotSharingGroups: string[] = []) =>
    start(backend, name, { folder, parallelism, saw, hold: () => new Promise(() => {}) }, RECORDED_AT, {
      slotSharingGroups,
      checkpointInterval: 50,
    });
  await Promise.all([writeInputFile(folder), send(whole, 0, READINGS.length), send(growing, 0, 0)]);

  const both = [run('rescaled', 2), run('follower', 2)];
  let sent = 0;
  while (sent < PROCESSED) {
    await send(growing, sent, (sent += BATCH));
    await until(sent, 'rescaled', 'follower');
    await sleep(1000); // Gives the later stages time to work, and each batch a checkpoint of its own.
  }
  await Promise.all(both.map((job) => job.stop()));
  // Now only the source's stage runs. The records that it sends in the first run are carried into the new generation,
  // and those of the second run stay in the exchange.
  for (const parallelism of [2, 3]) {
    const job = run('rescaled', parallelism, ['default']);
    await send(growing, sent, (sent += BATCH));
    await until(sent, 'read');
    await job.stop();
  }

  const sources = run('sources', 1);
  await until(1, 'file', 'collection', 'sequence', 'function');
  await sources.stop();
  const firing = run('firing', 1);
  onTimer = () => void firing.stop();
  await firing.done;

  const savepoints: Record<string, string> = {};
  for (const name of JOB_NAMES) {
    await command(backend, name, (job) => job.savepoint(join(folder, name)));
    savepoints[name] = await readFile(join(folder, name), 'latin1');
  }
  await writeFixture(file, { topics: await topicsOf(whole), redis: await redis.dump(), savepoints });
} finally {
  await Promise.all([redis.close(), rm(folder, { recursive: true })]);
}
