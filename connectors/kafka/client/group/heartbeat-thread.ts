import { createRequire } from 'node:module';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { KeyshedError, messageOf } from '../../../../src/base/errors.js';
import { PassingFault } from '../protocol/codes.js';
import type { Joined } from '../protocol/group-requests.js';
import type { ConnectionSettings } from '../protocol/kafkajs.js';
import type { GroupSession, SessionSpec } from './group-session.js';
import type { JoinOutcome, Order, Report, ThreadSettings } from './thread-messages.js';

interface Kept {
  readonly key: number;
  joined?(outcome: JoinOutcome): void;
  left?(): void;
}

/**
 * Keeps the members of one Log in their groups while user code holds the event loop. It stops with the process, so a
 * frozen or dead worker is still expelled.
 *
 * Joins go through the thread too: a heartbeat counts only with the generation that the join's answer brings, and a
 * blocked loop could not pass that on. Until the thread is up the main thread joins by itself, so nobody waits for it.
 */
export class HeartbeatThread {
  private worker: Worker | undefined;
  private state: 'unstarted' | 'starting' | 'running' | 'ended' = 'unstarted';
  private readonly kept = new Map<GroupSession, Kept>();
  private keys = 0;

  constructor(private readonly settings: ConnectionSettings) {}

  open(session: GroupSession, spec: SessionSpec): void {
    if (this.state === 'unstarted') this.start();
    const key = ++this.keys;
    this.kept.set(session, { key });
    this.post({ kind: 'open', key, spec });
  }

  /** As `session.join`. From then on the thread keeps the session's seat alive. */
  async join(session: GroupSession, metadata: Buffer): Promise<Joined> {
    const kept = this.kept.get(session) as Kept;
    const { key } = kept;
    if (this.state !== 'running') {
      const reply = await session.join(metadata);
      if (this.kept.has(session)) this.post({ kind: 'keep', key, seat: session.seat });
      return reply;
    }
    const { seat, result } = await new Promise<JoinOutcome>((resolve) => {
      kept.joined = resolve;
      this.post({ kind: 'join', key, seat: session.seat, metadata });
    });
    session.seat = seat;
    if (!('message' in result)) return result;
    throw result.code === undefined ? new PassingFault(result.message) : new KeyshedError(result.code, result.message);
  }

  /** As `session.leave`. Both threads tell the coordinator, because during a join only one of them knows the id. */
  async leave(session: GroupSession): Promise<void> {
    const kept = this.kept.get(session);
    if (kept !== undefined) this.post({ kind: 'leave', key: kept.key });
    const awaited = kept !== undefined && this.state === 'running';
    if (!awaited) this.kept.delete(session);
    await Promise.all([session.leave(), awaited && new Promise<void>((resolve) => (kept.left = resolve))]);
    this.kept.delete(session);
  }

  async close(): Promise<void> {
    this.end();
    await this.worker?.terminate();
  }

  private start(): void {
    const { logger, ...workerData } = this.settings;
    const lost = (error: unknown): void => {
      this.end();
      logger.warn(
        `The heartbeat thread has failed (${messageOf(error)}). Heartbeats go on from the main thread, ` +
          'so a function that blocks for longer than the session timeout now makes this worker lose its tasks.',
      );
    };
    this.state = 'starting';
    try {
      this.worker = spawn(workerData)
        .on('message', (report: Report) => this.receive(report))
        .on('error', lost);
    } catch (error) {
      lost(error);
    }
  }

  private receive(report: Report): void {
    if (report.kind === 'ready') {
      if (this.state === 'starting') this.state = 'running';
      return;
    }
    const kept = [...this.kept.values()].find(({ key }) => key === report.key);
    if (report.kind === 'joined') kept?.joined?.(report.outcome);
    else kept?.left?.();
  }

  private end(): void {
    this.state = 'ended';
    for (const [{ seat }, kept] of this.kept) {
      kept.joined?.({ seat, result: { code: undefined, message: 'the heartbeat thread has ended' } });
      kept.left?.();
    }
  }

  /** Orders wait in the thread's port while it starts, and reach it even if this thread is blocked by then. */
  private post(order: Order): void {
    if (this.state !== 'ended') this.worker?.postMessage(order);
  }
}

function spawn(workerData: ThreadSettings): Worker {
  const extension = extname(fileURLToPath(import.meta.url));
  const program = fileURLToPath(new URL(`thread-main${extension}`, import.meta.url));
  // The process's own flags could load an agent or a loader a second time.
  const options = { workerData, execArgv: [] };
  // Left alone, the young generation may grow by tens of megabytes on the heartbeats' garbage.
  const resourceLimits = { maxYoungGenerationSizeMb: 2 };
  if (extension !== '.ts') return new Worker(program, { ...options, resourceLimits });
  // Run from source, a new thread has none of the main thread's means to load TypeScript.
  const [jiti, file] = [createRequire(import.meta.url).resolve('jiti'), program].map((path) => JSON.stringify(path));
  return new Worker(`require(${jiti}).createJiti(${file})(${file})`, { ...options, eval: true });
}
