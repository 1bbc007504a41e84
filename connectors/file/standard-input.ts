import { randomUUID } from 'node:crypto';
import { deadlineSignal } from '../../src/base/deadline.js';
import { KeyshedError, messageOf } from '../../src/base/errors.js';
import type { Content } from './content.js';
import { unreadable } from './input-file.js';
import { type Chunks, type Packing, unpacked } from './unpack.js';

export const STANDARD_INPUT = 'standard input';
/** Once the first line has arrived, format detection waits this long for more input. */
const OPENING_MILLIS = 500;

let taken = false;

export function isStandardInput(path: string): boolean {
  return path === '-' || path === '/dev/stdin';
}

/**
 * Standard input as Content. It can be read only once, so everything since the last commit is kept in memory, where a
 * task that restarts in this process can read it again.
 */
export class StandardInput implements Content {
  readonly path = STANDARD_INPUT;
  readonly live = true;
  readonly stamp = randomUUID();
  private readonly source: Chunks;
  private readonly kept: Buffer[] = [];
  /** `kept` holds the bytes from offset `start` up to, but not including, offset `end`. */
  private start = 0;
  private end = 0;
  private ended = false;
  /**
   * The read that is under way. It goes on when a reader stops waiting for it, so no chunk is lost. A failed read stays
   * here, so that later readers get the same error.
   */
  private arriving: Promise<void> | undefined;
  private openingDeadline: AbortSignal | undefined;
  /** The offset at which `opening` last stopped for its deadline. */
  private openingEnd = 0;

  constructor(packing: Packing) {
    if (process.send !== undefined && process.env.KEYSHED_CHILD_PROCESS !== undefined)
      throw unreadable(STANDARD_INPUT, 'the processes of --workers would each get a part of it; use one, or a file');
    if (taken) throw unreadable(STANDARD_INPUT, 'another source of this process has read from it; use a file');
    taken = true;
    this.source = unpacked(rawChunks(), packing);
  }

  async *chunks(offset: number, signal: AbortSignal): Chunks {
    for (;;) {
      if (offset < this.start) {
        const remedy = 'Start the job again with the same input from its beginning.';
        throw new KeyshedError('INPUT_LOST', `Standard input cannot go back to the job's position. ${remedy}`);
      }
      if (offset < this.end) {
        const chunk = this.keptFrom(offset);
        offset += chunk.length;
        yield chunk;
      } else if (this.ended) {
        return;
      } else {
        await this.more(signal);
      }
    }
  }

  async *opening(signal: AbortSignal): AsyncGenerator<Buffer, boolean> {
    for (let offset = 0; offset < this.end || !this.ended;) {
      if (offset < this.end) {
        const chunk = this.keptFrom(offset);
        offset += chunk.length;
        if (/\S[ \t]*[\r\n]/.test(chunk.toString('latin1', 0, 4096)) || (offset > chunk.length && chunk.includes('\n')))
          this.openingDeadline ??= deadlineSignal(OPENING_MILLIS);
        yield chunk;
      } else if (!(await this.more(signal, this.openingDeadline))) {
        this.openingEnd = offset;
        return false;
      }
    }
    return true;
  }

  async extendOpening(signal: AbortSignal): Promise<void> {
    if (this.end === this.openingEnd && !this.ended) await this.more(signal);
    this.openingDeadline = deadlineSignal(OPENING_MILLIS);
  }

  shareRead(): undefined {
    return undefined;
  }

  release(offset: number): void {
    while (this.kept.length > 0 && this.start + this.kept[0]!.length <= offset) this.start += this.kept.shift()!.length;
  }

  /** A pending read must not keep the process alive. `unref` is missing if standard input is redirected from a file. */
  close(): void {
    (process.stdin as Partial<NodeJS.ReadStream>).unref?.();
  }

  /**
   * The kept bytes from `offset` to the end of their chunk. It searches from the end, where a reader nearly always is.
   */
  private keptFrom(offset: number): Buffer {
    let index = this.kept.length;
    let at = this.end;
    while (at > offset) at -= this.kept[--index]!.length;
    return this.kept[index]!.subarray(offset - at);
  }

  /** Waits for the next chunk or the end. Returns false if the deadline came first. */
  private async more(signal: AbortSignal, deadline?: AbortSignal): Promise<boolean> {
    signal.throwIfAborted();
    if (deadline?.aborted) return false;
    (process.stdin as Partial<NodeJS.ReadStream>).ref?.();
    const arriving = (this.arriving ??= this.takeNext());
    let giveUp!: () => void;
    const arrived = await new Promise<boolean>((resolve, reject) => {
      giveUp = () => resolve(false);
      for (const one of [signal, deadline]) one?.addEventListener('abort', giveUp);
      arriving.then(() => resolve(true), reject);
    }).finally(() => {
      for (const one of [signal, deadline]) one?.removeEventListener('abort', giveUp);
    });
    signal.throwIfAborted();
    return arrived;
  }

  private async takeNext(): Promise<void> {
    const next = await this.source.next();
    this.arriving = undefined;
    if (next.done) return void (this.ended = true);
    this.kept.push(next.value);
    this.end += next.value.length;
  }
}

async function* rawChunks(): Chunks {
  try {
    yield* process.stdin as AsyncIterable<Buffer>;
  } catch (error) {
    throw unreadable(STANDARD_INPUT, messageOf(error), error);
  }
}
