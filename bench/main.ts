// Runs the same jobs in Keyshed, Flink and Kafka Streams. docs/benchmark.md gives the method.
import { cpus, totalmem } from 'node:os';
import { progress, SetupError } from '../test/services/system/commands.js';
import { allowedCores, pin } from './harness/machine.js';
import { Rig } from './harness/rig.js';
import { Session } from './measures/session.js';
import { measureStartAndIdle } from './measures/start-and-idle.js';
import { measureWorkload } from './measures/throughput.js';
import { type Measure, type Options, parseOptions } from './options.js';
import { report } from './report/command.js';
import { save, type Saved } from './report/results.js';
import { asText } from './report/tables.js';
import { FIRST_HALF, MANY_PARTITIONS, SECOND_HALF, WORKLOADS } from './workloads/workloads.js';

async function measureAll(session: Session): Promise<void> {
  const { options } = session;
  const wanted = (...measures: Measure[]): boolean => measures.some((measure) => options.measure.includes(measure));
  const contenders = options.system.filter((system) => system !== 'limit');
  const wide = wanted('partitions') && contenders.includes('keyshed');
  for (const workload of WORKLOADS) {
    if (wanted('throughput', 'memory') && options.workload.includes(workload.name))
      await measureWorkload(session, workload, options.system);
    // The measures `latency` and `partitions` need a workload's throughput, even if that was not asked for.
    else if (workload === FIRST_HALF && wanted('latency')) await measureWorkload(session, workload, contenders);
    else if (workload === SECOND_HALF && wide) await measureWorkload(session, workload, ['keyshed']);
    if (workload === SECOND_HALF && wide) await measureWorkload(session, MANY_PARTITIONS, ['keyshed']);
  }
  if (wanted('start', 'idle')) await measureStartAndIdle(session, contenders);
}

async function benchmark(options: Options): Promise<void> {
  const { KEYSHED_TEST_KAFKA_BROKERS: brokers, KEYSHED_TEST_REDIS_URL: redisUrl } = process.env;
  const given = brokers && redisUrl ? { brokers, redisUrl } : undefined;
  const { json, profile, keep, ...settings } = options;
  const setup = {
    date: new Date().toISOString(),
    machine: `${allowedCores().length} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB`,
    node: process.version,
    givenServers: Boolean(given),
    cacheSize: process.env.KEYSHED_CACHE_SIZE,
    ...settings,
  };
  const saved: Saved = { setup, runs: [], failures: [] };
  save(json, saved);
  progress(`The results are saved in ${json}`);

  // Keep the harness off the measured cores. The broker is started later, and inherits the harness's cores.
  const others = allowedCores().filter((core) => !options.cores.includes(core));
  if (others.length > 0) await pin(process.pid, others);
  const stopping = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => stopping.abort());
  const rig = await Rig.start({ given, cores: options.cores, signal: stopping.signal });
  try {
    await measureAll(new Session(rig, options, saved));
    if (saved.failures.length > 0) process.exitCode = 1;
  } catch (error) {
    if (!stopping.signal.aborted) throw error;
    process.exitCode = 130;
  } finally {
    process.stdout.write(asText(saved));
    await rig.close();
  }
}

try {
  if (process.argv[2] === 'report') await report(process.argv.slice(3));
  else if (process.platform === 'linux') await benchmark(parseOptions());
  else throw new SetupError('The benchmark needs Linux, for taskset and /proc.');
} catch (error) {
  if (!(error instanceof SetupError)) throw error;
  progress(error.message);
  process.exitCode = 1;
}
