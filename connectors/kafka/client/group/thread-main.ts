// The program of the heartbeat thread. It decides nothing: it keeps seats alive, and joins and leaves when told to.
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { KeyshedError, messageOf } from '../../../../src/base/errors.js';
import { createLogger } from '../../../../src/base/logger.js';
import { backoffMs } from '../cluster/timing.js';
import { isPassing } from '../protocol/codes.js';
import { GroupSession } from './group-session.js';
import type { Fault, Order, Report, ThreadSettings } from './thread-messages.js';

const BEATS_PER_SESSION = 5;

const port = parentPort as MessagePort;
// The main thread meets the same faults, and reports them.
const settings = { ...(workerData as ThreadSettings), logger: createLogger('silent') };
const sessions = new Map<number, GroupSession>();
const report = (message: Report): void => port.postMessage(message);

/** Ends by throwing, when the session has left. */
async function keepAlive(session: GroupSession, intervalMs: number): Promise<never> {
  for (let failures = 0; ;) {
    const failed = session.seat.generation < 0 ? false : await session.heartbeat().then(isPassing, () => true);
    failures = failed ? failures + 1 : 0;
    await session.network.sleep(failed ? Math.min(intervalMs, backoffMs(failures)) : intervalMs);
  }
}

function asFault(error: unknown): Fault {
  return { code: error instanceof KeyshedError ? error.code : undefined, message: messageOf(error) };
}

async function obey(order: Order): Promise<void> {
  const { key } = order;
  if (order.kind === 'open') {
    const opened = new GroupSession(settings, order.spec);
    sessions.set(key, opened);
    return keepAlive(opened, order.spec.sessionTimeout / BEATS_PER_SESSION).catch(() => undefined);
  }
  const session = sessions.get(key) as GroupSession;
  if (order.kind === 'leave') {
    sessions.delete(key);
    await session.leave();
    return report({ kind: 'left', key });
  }
  session.seat = order.seat;
  if (order.kind === 'join') {
    const result = await session.join(Buffer.from(order.metadata)).catch(asFault);
    report({ kind: 'joined', key, outcome: { seat: session.seat, result } });
  } else {
    // The thread's own start may have used up much of the session.
    await session.heartbeat().catch(() => undefined);
  }
}

port.on('message', (order: Order) => void obey(order));
report({ kind: 'ready' });
