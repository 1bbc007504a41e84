// A member named "child", on the built client. It prints its assignments and warnings, and closes when its input ends.
import { writeSync } from 'node:fs';
import { connectKafka } from '../../../../../dist/connectors/kafka/client/kafka-log.js';

const { brokers, group, sessionTimeout, blocks, diesAsLeader } = JSON.parse(process.argv[2]);
const say = (line) => writeSync(1, `${line}\n`);
const block = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 2 * sessionTimeout);
const ignore = () => {};
const log = await connectKafka({ brokers, logger: { debug: ignore, info: ignore, warn: say, error: say } });

let assignments = 0;
log.joinGroup({
  group,
  sessionTimeout,
  metadata() {
    // Once the join is on its way, so that its answer and the new generation come while the loop is blocked.
    if (blocks && assignments === 1) queueMicrotask(block);
    return Buffer.from('child');
  },
  assign(members) {
    if (diesAsLeader && members.length > 1) process.kill(process.pid, 'SIGKILL');
    const names = members.map(({ metadata }) => String(metadata)).sort();
    return new Map(members.map(({ id, metadata }) => [id, Buffer.from(`${metadata} of ${names}`)]));
  },
  assigned(assignment) {
    say(assignment);
    if (++assignments === 1 && blocks) block();
  },
  failed: say,
});
process.stdin.on('end', () => log.close()).resume();
