// Wrappers that let a test watch a Log or a Store, hold it up, or make it fail.
import { MemoryStore } from '../../../connectors/memory/memory-store.js';
import type { Log } from '../../../src/contracts/log.js';
import type { Store } from '../../../src/state/store.js';
import { copyValue } from '../../../src/values/copy-value.js';

/** `target` with some of its methods replaced. */
export function overriding<T extends object>(target: T, methods: Partial<T>): T {
  return new Proxy(target, {
    get(_, name) {
      const member = Reflect.get(methods, name) ?? Reflect.get(target, name);
      return typeof member === 'function' ? member.bind(target) : member;
    },
  });
}

/** Hands each commit to `around`. The last part of a transactional id is the task's number, or 0 for the job's own. */
export function aroundCommits(
  log: Log,
  around: (commit: () => Promise<void>, task: number, transactionalId: string) => Promise<void>,
): Log {
  return overriding(log, {
    async openWriter(id) {
      const writer = await log.openWriter(id);
      return overriding(writer, {
        seal() {
          const transaction = writer.seal();
          const task = Number(id.split('.').at(-1));
          return overriding(transaction, { commit: () => around(() => transaction.commit(), task, id) });
        },
      });
    },
  });
}

/** Holds up whoever passes while it is closed. */
export class Barrier {
  waiting = 0;
  private opened: Promise<void> | undefined;
  private release = (): void => {};

  close(): void {
    this.opened = new Promise((resolve) => (this.release = resolve));
  }

  open(): void {
    this.opened = undefined;
    this.release();
  }

  async pass(): Promise<void> {
    if (!this.opened) return;
    this.waiting++;
    await this.opened;
    this.waiting--;
  }
}

/** A Store that can lose its latest writes, as Redis does in a failover. */
export class ForgetfulStore implements Store {
  private inner = new MemoryStore();
  private writes: ((store: Store) => Promise<unknown>)[] = [];

  /** `Infinity` loses all. */
  forget(latestWrites: number): void {
    this.writes = this.writes.slice(0, Math.max(0, this.writes.length - latestWrites));
    this.inner = new MemoryStore();
    // A MemoryStore does its work before it returns its promise.
    for (const write of this.writes) void write(this.inner);
  }

  read: Store['read'] = (...args) => this.inner.read(...args);
  scan: Store['scan'] = (...args) => this.inner.scan(...args);
  dump: Store['dump'] = (...args) => this.inner.dump(...args);
  getRecord: Store['getRecord'] = (...args) => this.inner.getRecord(...args);
  apply: Store['apply'] = (stage, changes) => {
    const kept = copyValue(changes);
    return this.write((store) => store.apply(stage, kept));
  };
  setRecord: Store['setRecord'] = (...args) => this.write((store) => store.setRecord(...args));
  dropJob: Store['dropJob'] = (...args) => this.write((store) => store.dropJob(...args));
  close: Store['close'] = () => this.inner.close();

  private write<R>(write: (store: Store) => Promise<R>): Promise<R> {
    this.writes.push(write);
    return write(this.inner);
  }
}
