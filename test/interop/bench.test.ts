import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { filled } from '../../bench/harness/fill.js';
import { allowedCores } from '../../bench/harness/machine.js';
import { type Cost, runPass } from '../../bench/harness/pass.js';
import { Rig } from '../../bench/harness/rig.js';
import { Worker } from '../../bench/harness/worker.js';
import type { Run } from '../../bench/report/results.js';
import { judge } from '../../bench/report/targets.js';
import { expectedOf } from '../../bench/workloads/expected.js';
import { FIRST_HALF, type Workload, WORKLOADS } from '../../bench/workloads/workloads.js';
import { brokers, redisUrl } from '../services/addresses.js';

const RECORDS = 30_000;

describe("the benchmark's harness", () => {
  let rig: Rig;
  beforeAll(async () => {
    const given = { brokers: brokers.join(), redisUrl };
    rig = await Rig.start({ given, cores: allowedCores(), signal: new AbortController().signal });
  });
  afterAll(() => rig?.close());

  async function run(workload: Workload): Promise<Cost> {
    const input = await filled(rig, workload.input, RECORDS, false);
    const expected = await expectedOf(workload, RECORDS);
    expect(expected.count).toBeGreaterThan(0);
    const worker = await Worker.launch(rig, { system: 'keyshed', workload });
    return runPass(rig, worker, { input, expected }).finally(() => worker.close());
  }

  test.each(WORKLOADS)("finds that Keyshed's $name writes what the batch calculation gives", async (workload) => {
    expect((await run(workload)).peakRssMb).toBeGreaterThan(0);
  });

  /** The job stays right and the calculation is made wrong, which the harness cannot tell from the reverse. */
  const withOne = (change: (reading: object) => object[]): Workload => ({
    ...FIRST_HALF,
    calculate(records, emit) {
      let index = 0;
      FIRST_HALF.calculate(records, (reading) => (++index === 12_345 ? change(reading) : [reading]).forEach(emit));
    },
  });
  const elsewhere = { ...FIRST_HALF, output: { ...FIRST_HALF.output, key: () => 'sensor-1' } };

  test.each([
    ['one wrong value', withOne((reading) => [{ ...reading, celsius: 99 }])],
    ['one record too many', withOne(() => [])],
    ['other keys', elsewhere],
  ])('rejects an output with %s', async (_, workload) => {
    await expect(run(workload)).rejects.toThrow('The output differs from the batch calculation');
  });
});

describe("the benchmark's verdicts", () => {
  const runsAt = (system: Run['system'], rateOf: (at: number) => number): Run[] =>
    WORKLOADS.map(({ name }, at) => ({
      measure: 'throughput',
      workload: name,
      system,
      figures: { recordsPerSecond: rateOf(at), cpuSeconds: 1, peakRssMb: 100 },
    }));
  const runs = [
    ...runsAt('flink', () => 1000),
    ...runsAt('kafka-streams', () => 1250),
    ...runsAt('keyshed', (at) => [8000, 500][at] ?? 2000),
  ];
  const verdictOn = (measure: string, given: Run[]) => judge(given).find((it) => it.measure.startsWith(measure));

  test('take the geometric mean, and the worst workload against its best peer', () => {
    expect(verdictOn('Throughput to Flink', runs)).toMatchObject({ measured: expect.closeTo(2), outcome: 'met' });
    expect(verdictOn('The worst workload', runs)).toMatchObject({ measured: 0.4, outcome: 'missed' });
  });

  test('do not call a target met while a workload has no figure', () => {
    expect(verdictOn('Throughput to Flink', runs.slice(0, -1))?.outcome).toBe('only 12 of 13 workloads');
    expect(verdictOn('p99', runs)?.outcome).toBe('not measured');
  });
});
