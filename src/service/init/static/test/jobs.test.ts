import assert from 'node:assert/strict';
import { test } from 'node:test';
import { StreamExecutionEnvironment } from 'keyshed';
import { collectEvents, scriptSource } from 'keyshed/testing';
import { hottestPerMinute } from '../src/jobs.js';

const hall = (time: number, celsius: number) => ({ value: { sensor: 'hall', time, celsius }, timestamp: time });

test("a minute's hottest reading comes out when the minute is over, also after a restart", async () => {
  const script = scriptSource([hall(1000, 23), { snapshotAndRestore: true }, hall(2000, 21), { watermark: 60_000 }]);
  const readings = StreamExecutionEnvironment.createLocalEnvironment().fromSource(script);

  assert.deepEqual(await collectEvents(hottestPerMinute(readings)), [
    { value: { sensor: 'hall', time: 1000, celsius: 23 }, timestamp: 59_999 },
    { watermark: 60_000 },
    { watermark: Infinity },
  ]);
});
