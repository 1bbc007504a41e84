import { fork } from 'node:child_process';
import { once } from 'node:events';
import { Redis } from 'ioredis';
import { json, kafkaSource, StreamExecutionEnvironment } from '../dist/src/index.js';

export interface Run {
  brokers: string;
  redisUrl: string;
  topic: string;
  /** For the run's job, group and output topic. */
  name: string;
  records: number;
}

export interface Total {
  sensor: string;
  start: number;
  count: number;
  sum: number;
}

export interface Measurement {
  seconds: number;
  cpuSeconds: number;
  peakRssMb: number;
  totals: Total[];
}

const LONGEST_RUN = 30 * 60_000;

/** Each run has a process of its own, so that it starts cold and its peak memory is its own. */
export async function inProcess(script: string, run: object): Promise<Measurement> {
  const child = fork(new URL(script, import.meta.url), [JSON.stringify(run)], { execArgv: [], timeout: LONGEST_RUN });
  let measurement: Measurement | undefined;
  child.on('message', (message) => (measurement = message as Measurement));
  const [code, signal] = await once(child, 'close');
  if (!measurement) throw new Error(`${script} ended with ${signal ?? `exit code ${code}`} and no result.`);
  return measurement;
}

/** Redis's CPU time and memory count as Keyshed's, and its totals are read back from the topic that it committed. */
async function keyshed(run: Run): Promise<Measurement> {
  const { brokers, redisUrl, name } = run;
  const before = await redisUsage(redisUrl);
  const own = await inProcess('run-keyshed.mjs', run);
  const after = await redisUsage(redisUrl);
  const totals = await StreamExecutionEnvironment.createRemoteEnvironment({ brokers, redisUrl })
    .fromSource(kafkaSource({ topic: name, format: json<Total>(), bounded: true }))
    .executeAndCollect();
  const cpuSeconds = own.cpuSeconds + after.cpuSeconds - before.cpuSeconds;
  return { seconds: own.seconds, cpuSeconds, peakRssMb: own.peakRssMb + after.peakMb, totals };
}

async function redisUsage(url: string): Promise<{ cpuSeconds: number; peakMb: number }> {
  const redis = new Redis(url);
  const info = await redis.info().finally(() => redis.disconnect());
  const field = (name: string): number => Number(new RegExp(`^${name}:(.*)$`, 'm').exec(info)![1]);
  return {
    cpuSeconds: field('used_cpu_sys') + field('used_cpu_user'),
    peakMb: Math.max(field('used_memory_rss'), field('used_memory_peak')) / 2 ** 20,
  };
}

export const SYSTEMS = { keyshed, kafkajs: (run: Run) => inProcess('run-kafkajs.mjs', run) };
