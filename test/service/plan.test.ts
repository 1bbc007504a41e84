import { expect, it } from 'vitest';
import { inCheckout, keyshed, scratchFile } from './keyshed-process.js';

const JOBS = scratchFile(
  'jobs.js',
  `import { defineJob, json, keyedTopicSource } from 'keyshed';
  export const totals = defineJob('totals', (env, params) => {
    env.fromSource(keyedTopicSource({ topic: params.topic ?? 'orders', format: json() }))
      .reinterpretAsKeyedStream('id').sum('cents').uid('totals').slotSharingGroup('heavy')
      .map(() => { throw new Error('ran'); }).startNewChain()
      .print().setParallelism(1);
  });
  export const countdown = defineJob('countdown', (env) => {
    const loop = env.setParallelism(2).fromSequence(1, 9).iterate();
    loop.closeWith(loop.keyBy(0).filter((n) => n > 0).name('positive')).print();
  });`,
);

const planned = async (...args: string[]): Promise<string> => (await keyshed(['plan', ...args]).succeeds()).stdout;

it('shows stages, chains, parallelism and exchanges, and runs nothing', async () => {
  expect(await planned(JOBS, '--job', 'totals', '--param', 'topic=sales')).toBe(
    `Job totals: 3 stages, 2 exchanges
  Stage 1: parallelism of the keyed topic
    Chain 1
      source-1 (keyed topic sales)   [position]
      reinterpret-1 ← source-1
  Stage 2: parallelism of the keyed topic, slot sharing group heavy
    Chain 1
      totals ← reinterpret-1 by forward exchange   [sum of cents]
    Chain 2
      map-1 ← totals
  Stage 3: parallelism 1, slot sharing group heavy
    Chain 1
      sink-1 (print) ← map-1 by rebalance exchange
`,
  );
});

it('gives every job as JSON, with the feedback of an iteration', async () => {
  const { jobs } = JSON.parse(await planned(JOBS, '--format', 'json', '--parallelism', '5'));
  const named = (name: string) => jobs.find((job: any) => job.name === name);
  expect(named('totals').stages).toMatchObject([
    { parallelism: 5, maxParallelism: null },
    { parallelism: 5, slotSharingGroup: 'heavy' },
    { parallelism: 1 },
  ]);
  expect(named('countdown')).toMatchObject({
    stages: [
      { parallelism: 2, chains: [[{ id: 'source-1' }, { id: 'iterate-1', inputs: ['source-1'] }]] },
      {
        maxParallelism: 128,
        chains: [[{ id: 'filter-1', name: 'positive' }, { id: 'closeWith-1' }, { id: 'sink-1' }]],
      },
    ],
    exchanges: [
      { from: 'closeWith-1', to: 'iterate-1', partitioning: 'feedback' },
      { from: 'iterate-1', to: 'filter-1', partitioning: 'hash' },
    ],
  });
});

it('draws calls, queues and exchanges as three kinds of Mermaid arrow', async () => {
  const lines = (await planned(JOBS, '--job', 'totals', '--format', 'mermaid')).trimEnd().split('\n');
  expect(lines.slice(0, 4)).toEqual([
    'flowchart LR',
    '  subgraph j0["totals"]',
    '    subgraph j0s0["Stage 1: parallelism of the keyed topic"]',
    '      j0n0["source-1 (keyed topic orders)"]',
  ]);
  expect(lines.slice(-4)).toEqual([
    '  j0n0 --> j0n1',
    '  j0n2 -. queue .-> j0n3',
    '  j0n1 == forward ==> j0n2',
    '  j0n3 == rebalance ==> j0n4',
  ]);
});

it("keeps users' text as text in every format", async () => {
  const text = 'a"]\n<b>\u001b[31m';
  const file = scratchFile(
    'odd-names.js',
    `import { defineJob } from 'keyshed';
    const text = ${JSON.stringify(text)};
    export default defineJob(text, (env) => env.fromElements(1).name(text).uid(text).slotSharingGroup(text).print());`,
  );
  const [plain, mermaid, json] = await Promise.all(
    ['text', 'mermaid', 'json'].map((format) => planned(file, '--format', format)),
  );
  expect(plain!.split('a"]\\x0a<b>\\x1b[31m')).toHaveLength(6);
  expect(mermaid!.split('a#34;#93;#10;#60;b#62;#27;#91;31m')).toHaveLength(5);
  expect(`${plain}${mermaid}${json}`).not.toContain('\u001b');
  expect(JSON.parse(json!).jobs[0].stages[0].chains[0][0]).toMatchObject({ id: text, name: text });
});

it('needs no settings for servers, and no input', async () => {
  const args = ['plan', inCheckout('jobs/flights-by-origin.ts'), inCheckout('jobs/daily-delays.ts')];
  // Half a setting stops any command that looks for servers.
  const { stdout } = await keyshed([...args, '--param', 'input=absent.json'], {
    KEYSHED_KAFKA_BROKERS: 'unused',
  }).succeeds();
  expect(stdout.match(/^Job .*: 1 stage, no exchange$/gm)).toHaveLength(2);
});

it('fails on a senseless plan with the job, the operator and the remedy', async () => {
  const file = scratchFile(
    'open-loop.js',
    `import { defineJob } from 'keyshed';
    export default defineJob('spin', (env) => env.fromElements(1).iterate().print());`,
  );
  expect(await keyshed(['plan', file]).fails()).toContain(
    "Job 'spin': iterate-1 is never closed. Call closeWith on it",
  );
});
