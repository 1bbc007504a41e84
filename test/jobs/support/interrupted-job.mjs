// Runs a job file on a Log and a Store that are wrapped so as to interrupt one checkpoint at a chosen point.
// The argument is an Interruption as JSON (see interrupt.ts). Standard output gets a description of that checkpoint.
import { once } from 'node:events';
import { writeSync } from 'node:fs';
import { createLogger } from '../../../dist/src/base/logger.js';
import { deserialize } from '../../../dist/src/values/serialization.js';
import { connect } from '../../../dist/src/entry/executor.js';
import { readSettings } from '../../../dist/src/entry/settings.js';
import { DEFAULT_TUNING } from '../../../dist/src/runtime/context/tuning.js';
import { runJob } from '../../../dist/src/runtime/job.js';
import { decodeEntries } from '../../../dist/src/runtime/checkpoints/journal-format.js';
import { loadJobs } from '../../../dist/src/service/job-files.js';
import { buildJob } from '../../../dist/src/service/launch.js';

const { file, name, params, point, stage, tasks, keyed } = JSON.parse(process.argv[2]);
const logger = createLogger('info');
const { log, store } = await connect(readSettings({}, 'info').servers, logger);

/** By task: how many of its checkpoints have carried output, and state if it has any, in the middle of its input. */
const loaded = new Map();
const progress = new EventTarget();
/** The second such checkpoint of one of `tasks`, so that there is a first to go back to. */
let chosen;

function wrap(object, method, wrapper) {
  const original = object[method].bind(object);
  object[method] = (...args) => wrapper(original, ...args);
}

function describeChosen() {
  writeSync(1, `${JSON.stringify(chosen)}\n`);
}

function die() {
  describeChosen();
  process.kill(process.pid, 'SIGKILL');
}

/** Keeps a source that is not among `tasks` in step with them, or they might get all their input as one batch. */
async function keepPace(task) {
  if (task !== 1 || tasks.includes(task)) return;
  while (!tasks.some((other) => (loaded.get(other) ?? 0) >= (loaded.get(task) ?? 0))) await once(progress, 'loaded');
}

/** Whether this is the chosen checkpoint. */
async function choose(task, journalRecords, hasOutput) {
  const { entry } = (await decodeEntries(journalRecords, 'the journal').next()).value;
  // The first checkpoint comes before any record, so its output only announces the task.
  if (entry.kind !== 'checkpoint' || entry.checkpoint.number === 1 || !hasOutput) return false;
  if (deserialize(entry.checkpoint.snapshot, 'The snapshot').ended) return false;
  if (keyed && tasks.includes(task) && entry.changes.length < 2) return false;
  await keepPace(task);
  loaded.set(task, (loaded.get(task) ?? 0) + 1);
  progress.dispatchEvent(new Event('loaded'));
  if (chosen || !tasks.includes(task) || loaded.get(task) < 2) return false;
  const changes = entry.changes.map(({ group, version }) => ({ group, version }));
  chosen = { task, number: entry.checkpoint.number, changes };
  return true;
}

wrap(log, 'openWriter', async (openWriter, transactionalId) => {
  const writer = await openWriter(transactionalId);
  const task = Number(transactionalId.split('.').at(-1));
  if (task === 0) return writer;
  const outputs = [];
  let journal;
  wrap(writer, 'appender', async (appenderFor, to) => {
    const appender = await appenderFor(to);
    if (to.topic.endsWith('.journal') && to.partition === task) journal = appender;
    else if (!/\.(progress|journal)$/.test(to.topic)) outputs.push(appender);
    return appender;
  });
  wrap(writer, 'seal', (seal) => {
    const transaction = seal();
    const journalRecords = [];
    return {
      flush: () => transaction.flush(),
      endOffset: (appender) => transaction.endOffset(appender),
      append(to, key, value, timestamp) {
        if (to === journal) journalRecords.push({ offset: 0, value: Buffer.from(value) });
        transaction.append(to, key, value, timestamp);
      },
      async commit() {
        await transaction.flush();
        const hasOutput = outputs.some((appender) => transaction.endOffset(appender) !== undefined);
        if (!(await choose(task, journalRecords, hasOutput))) return transaction.commit();
        if (point === 'before the Kafka commit') die();
        await transaction.commit();
        if (point === 'after the Kafka commit') die();
        if (point !== 'pause') return;
        describeChosen();
        await once(process.stdin.resume(), 'end');
      },
    };
  });
  return writer;
});

wrap(store, 'apply', async (apply, ref, changes) => {
  const isChosen = ref.stage === stage && chosen?.changes.some(({ group }) => group === changes[0].group);
  if (!isChosen || point !== 'between two key groups in Redis') return apply(ref, changes);
  await apply(ref, changes.slice(0, changes.length >> 1));
  die();
});

wrap(store, 'setRecord', async (setRecord, job, record, value) => {
  const isChosen = record === `checkpoint-${chosen?.task}`;
  if (isChosen && point === 'between the key groups and the checkpoint record in Redis') die();
  await setRecord(job, record, value);
  if (isChosen && point === 'before it hears that Redis has the checkpoint record') die();
});

// With no interval, every batch of input gets a checkpoint of its own.
const tuning = { ...DEFAULT_TUNING, checkpointInterval: 0, sessionTimeout: 2000 };
const executor = (submission) => runJob({ log, store }, { ...submission, tuning, logger });
const [job] = await loadJobs([file], undefined);
await (await buildJob(job, { executor, params })).execute(name);
await Promise.all([log.close(), store.close()]);
