// The program of the heartbeat thread. It sends heartbeats, and joins and leaves groups when the main thread tells it
// to.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { KeyshedError, messageOf } from '../../../../src/base/errors.js';
import { createLogger } from '../../../../src/base/logger.js';
import { backoffMs } from '../cluster/timing.js';
import { isRetriable } from '../protocol/codes.js';
import { GroupSession } from './group-session.js';
import type { Fault, Command, Report, ThreadSettings } from './thread-messages.js';

const BEATS_PER_SESSION = 5;

const port = parentPort as MessagePort;
// The thread logs nothing, because the main thread runs into the same failures and reports them.
const settings = { ...(workerData as ThreadSettings), logger: createLogger('silent') };
const sessions = new Map<number, GroupSession>();
const report = (message: Report): void => port.postMessage(message);

/** Sends heartbeats whenever the session is a member. It ends by throwing, once the session has left the group. */
async function keepAlive(session: GroupSession, intervalMs: number): Promise<never> {
  for (let failures = 0; ;) {
    const failed = session.membership.generation < 0 ? false : await session.heartbeat().then(isRetriable, () => true);
    failures = failed ? failures + 1 : 0;
    await session.network.sleep(failed ? Math.min(intervalMs, backoffMs(failures)) : intervalMs);
  }
}

function asFault(error: unknown): Fault {
  return { code: error instanceof KeyshedError ? error.code : undefined, message: messageOf(error) };
}

async function execute(command: Command): Promise<void> {
  const { key } = command;
  if (command.kind === 'open') {
    const opened = new GroupSession(settings, command.spec);
    sessions.set(key, opened);
    return keepAlive(opened, command.spec.sessionTimeout / BEATS_PER_SESSION).catch(() => undefined);
  }
  const session = sessions.get(key) as GroupSession;
  if (command.kind === 'leave') {
    sessions.delete(key);
    await session.leave();
    return report({ kind: 'left', key });
  }
  session.membership = command.membership;
  if (command.kind === 'join') {
    const result = await session.join(Buffer.from(command.metadata)).catch(asFault);
    report({ kind: 'joined', key, outcome: { membership: session.membership, result } });
  } else {
    // Send a heartbeat at once, because starting this thread may have used up much of the session timeout.
    await session.heartbeat().catch(() => undefined);
  }
}

port.on('message', (command: Command) => void execute(command));
report({ kind: 'ready' });
