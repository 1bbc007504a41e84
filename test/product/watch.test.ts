// The built command line on the real servers, watched from outside as an operator would.
import { json, kafkaSink, StreamExecutionEnvironment } from 'keyshed';
import { expect, it, onTestFinished } from 'vitest';
import type { JobStatus, JobView } from '../../src/service/http/job-view.js';
import { SOON } from '../runtime/support/jobs.js';
import { keyshed, scratchFile } from '../service/keyshed-process.js';
import { ON_KAFKA } from '../service/on-kafka.js';
import { brokers, redisUrl } from '../services/addresses.js';
import { startRedis } from '../services/index.js';
import { freePort } from '../services/system/ports.js';
import { unique } from '../support/unique.js';

const POLL = { ...SOON, interval: 200 };
/** It would clear a terminal, in both spellings. */
const ESCAPES = '\u001b[2J\u009b2J';

const FILE = scratchFile(
  'counts.js',
  `import { defineJob, json, kafkaSink, kafkaSource } from 'keyshed';
  export const counts = defineJob('counts', (env, { topic }) => {
    env.setParallelism(2).fromSource(kafkaSource({ topic, format: json() }))
      .keyBy((word) => word)
      .fold(['', 0], ([, count], word) => [word, count + 1]).uid('count')
      .sinkTo(kafkaSink({ topic: topic + '-out', format: json() }));
  });`,
);

async function counting(name: string, words: string[], flags: string[], env: Record<string, string> = {}) {
  const [topic, port] = [unique('words'), await freePort()];
  const writer = StreamExecutionEnvironment.createRemoteEnvironment({ brokers, redisUrl });
  writer.fromCollection(words).sinkTo(kafkaSink({ topic, partitions: 2, format: json() }));
  await writer.execute(topic);
  const args = ['run', FILE, '--as', name, '--param', `topic=${topic}`, '--http-port', String(port), ...flags];
  const get = async (path: string) => {
    const response = await fetch(`http://127.0.0.1:${port}${path}`);
    return { status: response.status, body: await response.text() };
  };
  const view = async (): Promise<JobView> => JSON.parse((await get('/api/job')).body);
  return { worker: keyshed(args, { ...ON_KAFKA, ...env }), get, view };
}

const said = async (...args: string[]) => (await keyshed(args, ON_KAFKA).succeeds()).stdout;

it('serves all processes of --workers on one port, and the commands see the job running and stopped', async () => {
  const name = `${unique('counts')} ü.${ESCAPES}`;
  const key = `key${ESCAPES}`;
  const { worker, get, view } = await counting(name, [key, 'b', key, 'c'], ['--workers', '2']);
  const owners = async () => new Set((await view()).tasks.map(({ owner }) => owner ?? ''));
  await expect
    .poll(() => get('/metrics').then(({ body }) => body.match(/^keyshed_process_tasks.* 2$/gm)), POLL)
    .toHaveLength(2);
  await expect.poll(async () => (await owners()).size, POLL).toBe(2);
  await expect.poll(() => get('/readyz'), POLL).toEqual({ status: 200, body: 'ok\n' });
  expect((await get('/metrics')).body.match(/^keyshed_task_running.* 1$/gm)).toHaveLength(4);
  await expect
    .poll(async () => JSON.parse((await get(`/api/state?key=${encodeURIComponent(key)}`)).body), POLL)
    .toMatchObject({ job: name, states: [{ operator: 'count', items: [{ value: [key, 2] }] }] });
  expect(await get('/api/job?name=other')).toMatchObject({ status: 404 });

  const running = await said('status', name);
  expect(running).toContain('is running on 2 workers.');
  for (const owner of await owners()) expect(running).toContain(owner);

  const child = Number([...(await owners())][0]!.split(':').at(-1));
  process.kill(child, 'SIGSTOP');
  const [health, metrics, meanwhile] = await Promise.all([get('/healthz'), get('/metrics'), view()]).finally(() =>
    process.kill(child, 'SIGCONT'),
  );
  expect(health).toEqual({ status: 503, body: expect.stringContaining('does not answer') });
  expect(metrics.body.match(/^keyshed_process_up.* 0$/gm)).toHaveLength(1);
  expect(meanwhile.tasks).toHaveLength(4);
  await expect.poll(() => get('/readyz'), POLL).toMatchObject({ status: 200 });

  expect((await worker.kill('SIGTERM')).code).toBe(0);
  const [listed, state, stateJson] = await Promise.all([
    said('status', '--json'),
    said('state', 'get', name, key),
    said('state', 'get', name, key, '--json'),
  ]);
  expect((JSON.parse(listed).jobs as JobStatus[]).find((job) => job.name === name)).toMatchObject({
    state: 'stopped',
    workers: 0,
    tasks: Array(4).fill({ state: 'stopped', checkpoint: { number: expect.any(Number) } }),
  });
  expect(state).toMatch(/^ {2}result: \["key.*",2\]$/m);
  expect(JSON.parse(stateJson).states[0].items[0].value).toEqual([key, 2]);
  expect([running, listed, state, stateJson].join().replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
});

it('stays healthy but is not ready while Redis is away, and still shows the job', async () => {
  const redis = await startRedis();
  onTestFinished(() => redis.stop());
  const { worker, get, view } = await counting(unique('counts'), ['a'], [], { KEYSHED_REDIS_URL: redis.url });
  await expect.poll(() => get('/readyz'), POLL).toMatchObject({ status: 200 });

  await redis.halt();
  await expect.poll(() => get('/readyz'), POLL).toEqual({ status: 503, body: expect.stringContaining('Redis') });
  expect(await get('/healthz')).toMatchObject({ status: 200 });
  expect((await view()).errors).toContainEqual(
    expect.objectContaining({ message: expect.stringContaining('Waiting for Redis') }),
  );

  await redis.restart();
  await expect.poll(() => get('/readyz'), POLL).toMatchObject({ status: 200 });
  expect((await worker.kill('SIGTERM')).code).toBe(0);
});

it('says so if there is no such job, or no server to ask', async () => {
  const [missing, embedded] = await Promise.all([
    keyshed(['status', unique('none')], ON_KAFKA).fails(),
    keyshed(['state', 'get', 'job', 'key']).fails(2),
  ]);
  expect(missing).toContain('JOB_MISSING');
  expect(embedded).toContain('ask it over HTTP');
});
