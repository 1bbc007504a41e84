// During an upgrade, and until a stopped job runs again, the stored reports are those of an earlier release.
import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { MemoryStore } from '../../connectors/memory/memory-store.js';
import { diagnose } from '../../src/runtime/monitoring/diagnosis/diagnose.js';
import { type ReadReports, readReports } from '../../src/runtime/monitoring/shared-reports.js';
import { figuresOf } from '../../src/service/watch/figures.js';

/** The Redis records of two stopped jobs. The second task of the writer had gone quiet, and the reader has windows. */
const RECORDED: Record<string, Record<string, string>> = JSON.parse(
  readFileSync(new URL('reports-1.json', import.meta.url), 'utf8'),
);

it('reads reports of version 1', async () => {
  const store = new MemoryStore();
  for (const [job, records] of Object.entries(RECORDED))
    for (const [name, text] of Object.entries(records)) await store.setRecord(job, name, Buffer.from(text));
  const [writer, reader] = Object.keys(RECORDED) as [string, string];
  const { generation } = JSON.parse(RECORDED[reader]!['report-1']!);
  const asIfRunning: ReadReports = async (job) =>
    (await readReports(store, job)).map((report) => ({ ...report, state: 'running' }));

  const reports = await asIfRunning({ jobId: reader, generation });
  const { at } = reports[0]!;
  expect(figuresOf(reports, at, true)).toMatchObject({ watermark: 1797638321894, recordsOut: 0, lateRecords: 0 });
  const [diagnosis] = await diagnose(reports, asIfRunning, at);
  expect(diagnosis).toMatchObject({ cause: 'quiet', stalled: true });
  expect(diagnosis!.path).toContain(`task source-1[1] of job '${writer}'`);
});
