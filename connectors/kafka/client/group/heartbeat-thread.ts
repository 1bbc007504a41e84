import { createRequire } from 'node:module';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { Worker } from 'node:worker_threads';
import { KeyshedError, messageOf } from '../../../../src/base/errors.js';
import { RetriableFault } from '../protocol/codes.js';
import type { Joined } from '../protocol/group-requests.js';
import type { ConnectionSettings } from '../protocol/kafkajs.js';
import type { GroupSession, SessionSpec } from './group-session.js';
import type { JoinOutcome, Command, Report, ThreadSettings } from './thread-messages.js';

/** A member that the thread serves: its key in messages, and the callbacks that wait for the thread's reports. */
interface ThreadMember {
  readonly key: number;
  joined?(outcome: JoinOutcome): void;
  left?(): void;
}

/**
 * A worker thread that sends the heartbeats of one Log's group members, so that they stay in their groups while user
 * code blocks the event loop. The thread stops with the process, so a frozen or dead worker is still expelled.
 *
 * Joins go through the thread too. A heartbeat must carry the generation from the latest join's answer, and a blocked
 * main thread could not pass that on. Until the thread has started, the main thread joins by itself to avoid a delay.
 */
export class HeartbeatThread {
  private worker: Worker | undefined;
  private state: 'unstarted' | 'starting' | 'running' | 'ended' = 'unstarted';
  private readonly members = new Map<GroupSession, ThreadMember>();
  private keys = 0;

  constructor(private readonly settings: ConnectionSettings) {}

  open(session: GroupSession, spec: SessionSpec): void {
    if (this.state === 'unstarted') this.start();
    const key = ++this.keys;
    this.members.set(session, { key });
    this.post({ kind: 'open', key, spec });
  }

  /** Does what `session.join` does. From then on the thread sends heartbeats for the member. */
  async join(session: GroupSession, metadata: Buffer): Promise<Joined> {
    const member = this.members.get(session) as ThreadMember;
    const { key } = member;
    if (this.state !== 'running') {
      const reply = await session.join(metadata);
      if (this.members.has(session)) this.post({ kind: 'keep', key, membership: session.membership });
      return reply;
    }
    const { membership, result } = await new Promise<JoinOutcome>((resolve) => {
      member.joined = resolve;
      this.post({ kind: 'join', key, membership: session.membership, metadata });
    });
    session.membership = membership;
    if (!('message' in result)) return result;
    throw result.code === undefined
      ? new RetriableFault(result.message)
      : new KeyshedError(result.code, result.message);
  }

  /**
   * Does what `session.leave` does. Both threads send the request, because during a join only one knows the member id.
   */
  async leave(session: GroupSession): Promise<void> {
    const member = this.members.get(session);
    if (member !== undefined) this.post({ kind: 'leave', key: member.key });
    const awaited = member !== undefined && this.state === 'running';
    if (!awaited) this.members.delete(session);
    await Promise.all([session.leave(), awaited && new Promise<void>((resolve) => (member.left = resolve))]);
    this.members.delete(session);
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
    const member = [...this.members.values()].find(({ key }) => key === report.key);
    if (report.kind === 'joined') member?.joined?.(report.outcome);
    else member?.left?.();
  }

  private end(): void {
    this.state = 'ended';
    for (const [{ membership }, member] of this.members) {
      member.joined?.({ membership, result: { code: undefined, message: 'the heartbeat thread has ended' } });
      member.left?.();
    }
  }

  /** Commands queue in the thread's port while it starts, and reach it even if the main thread is blocked by then. */
  private post(command: Command): void {
    if (this.state !== 'ended') this.worker?.postMessage(command);
  }
}

function spawn(workerData: ThreadSettings): Worker {
  const extension = extname(fileURLToPath(import.meta.url));
  const program = fileURLToPath(new URL(`thread-main${extension}`, import.meta.url));
  // Do not inherit the process's flags, which could load an agent or a loader a second time.
  const options = { workerData, execArgv: [] };
  // Without a limit, the garbage from heartbeats can grow V8's young generation by tens of megabytes.
  const resourceLimits = { maxYoungGenerationSizeMb: 2 };
  if (extension !== '.ts') return new Worker(program, { ...options, resourceLimits });
  // When Keyshed runs from its sources, a new thread does not inherit the TypeScript loader, so it loads through jiti.
  const [jiti, file] = [createRequire(import.meta.url).resolve('jiti'), program].map((path) => JSON.stringify(path));
  return new Worker(`require(${jiti}).createJiti(${file})(${file})`, { ...options, eval: true });
}
