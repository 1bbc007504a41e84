// Is loaded with --import before the ordinary command line. It wraps the Log and the Store, so that the process can
// kill or freeze itself at an exact step. Orders arrive on standard input and reports go to standard output, both as
// JSON. Their types are in rig/worker.ts.
import { writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { createLogger } from '../../../dist/src/base/logger.js';
import { connect } from '../../../dist/src/entry/executor.js';
import { readSettings } from '../../../dist/src/entry/settings.js';
import { DEFAULT_TUNING } from '../../../dist/src/runtime/context/tuning.js';
import { decodeEntries } from '../../../dist/src/runtime/checkpoints/journal-format.js';

let trap;
/** The checkpoint that was committed while a trap was set. The steps in Redis apply only to this checkpoint. */
let chosen;
/** The generations that this process has begun to move state to. */
const filling = new Set();

function obey(line) {
  const order = JSON.parse(line);
  if (order.trap) trap = order.trap;
  if (order.journalMillis !== undefined) DEFAULT_TUNING.journalMargin.millis = order.journalMillis;
}

function report(event) {
  writeSync(1, `${JSON.stringify(event)}\n`);
}

function reach(step, writer, checkpoint) {
  if (trap?.step !== step) return;
  const { signal } = trap;
  trap = chosen = undefined;
  report({ tripped: { step, writer, checkpoint } });
  process.kill(process.pid, signal);
}

function wrap(object, method, wrapper) {
  const original = object[method];
  object[method] = function (...args) {
    return wrapper(original.bind(this), ...args);
  };
}

/** The classes of the Log and the Store are not exported, so open a connection to get at their prototypes. */
async function prototypes() {
  const { log, store } = await connect(readSettings({}, 'info').servers, createLogger('silent'));
  await Promise.all([log.close(), store.close()]);
  return [log, store].map(Object.getPrototypeOf);
}

async function commitJobRecord(id, { kind, generation }, transaction, commit) {
  await transaction.flush();
  if (kind === 'current' && filling.has(generation)) reach('before the switch is committed', id);
  await commit();
  if (kind === 'preparing') {
    filling.add(generation);
    reach('after announcing the move', id);
  }
  if (kind === 'current' && filling.delete(generation)) reach('before removing the old generation', id);
}

async function commitJournalEntry(id, records, transaction, commit) {
  const { entry } = (await decodeEntries(records, 'the journal').next()).value;
  if (entry.kind === 'takeover') {
    await transaction.flush();
    reach('in a takeover', id);
    return commit();
  }
  // Trip only on a checkpoint that changes at least two key groups, so that every step has state at stake.
  if (entry.changes.length < 2) return commit();
  const { number } = entry.checkpoint;
  reach('before the output is flushed', id, number);
  await transaction.flush();
  reach(filling.has(id.split('.').at(-2)) ? 'while copying the state' : 'before the Kafka commit', id, number);
  await commit();
  reach('after the Kafka commit', id, number);
  if (trap) chosen = { id, number, changes: entry.changes };
}

function watchWriter(writer, id) {
  const isJobLog = id.endsWith('.0');
  let journal;
  let jobRecord;
  wrap(writer, 'appender', async (appenderFor, to) => {
    const appender = await appenderFor(to);
    if (to.topic.endsWith('.journal') && to.partition > 0) journal = appender;
    if (!isJobLog) return appender;
    return { append: (key, value, time) => ((jobRecord = JSON.parse(value)), appender.append(key, value, time)) };
  });
  wrap(writer, 'seal', (seal) => {
    const transaction = seal();
    const records = [];
    const commit = () => transaction.commit();
    return {
      flush: () => transaction.flush(),
      endOffset: (appender) => transaction.endOffset(appender),
      append(to, key, value, timestamp) {
        if (to === journal) records.push({ offset: 0, value: Buffer.from(value) });
        transaction.append(to, key, value, timestamp);
      },
      commit() {
        if (jobRecord) return commitJobRecord(id, jobRecord, transaction, commit);
        return trap && records.length > 0 ? commitJournalEntry(id, records, transaction, commit) : commit();
      },
    };
  });
  return writer;
}

// Trim less often: trimming an exchange makes a broker sync a file, which is slow with three brokers on one machine.
DEFAULT_TUNING.housekeepingInterval = 5000;
obey(process.env.CHAOS_ORDER);
createInterface({ input: process.stdin }).on('line', obey);
const [log, store] = await prototypes();

wrap(log, 'openWriter', async (openWriter, id) => {
  const writer = await openWriter(id);
  report({ opened: id });
  return watchWriter(writer, id);
});

wrap(log, 'trim', async (trim, from, offset) => {
  await trim(from, offset);
  if (from.topic.endsWith('.journal')) report({ trimmed: from.topic });
});

wrap(store, 'apply', async (apply, stage, changes) => {
  const step = 'between two key groups in Redis';
  const same = ({ group, version }, at) => changes[at]?.group === group && changes[at].version === version;
  if (trap?.step === step && chosen?.id.startsWith(`keyshed.${stage.job}.`) && chosen.changes.every(same)) {
    const { id, number } = chosen;
    await apply(stage, changes.slice(0, changes.length >> 1));
    reach(step, id, number);
  }
  return apply(stage, changes);
});

wrap(store, 'setRecord', async (setRecord, job, name, value) => {
  if (chosen?.id !== `keyshed.${job}.${name.replace('checkpoint-', '')}`) return setRecord(job, name, value);
  const { id, number } = chosen;
  reach('before the checkpoint record in Redis', id, number);
  await setRecord(job, name, value);
  reach('after the checkpoint record in Redis', id, number);
});
