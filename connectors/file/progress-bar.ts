import { basename } from 'node:path';
import { printable } from '../../src/base/printable.js';

/** The bar first appears after this long, so a quick read shows no bar at all. */
const FIRST_DRAW_MILLIS = 500;
const REDRAW_MILLIS = 100;
const BAR_CELLS = 24;
const CLEAR_LINE = '\r\x1b[K';

/** The bar that occupies the terminal's last line. Other bars are not drawn until it is removed. */
let showing: ProgressBar | undefined;

export function progressBar(path: string): ProgressBar | undefined {
  return process.stderr.isTTY && process.env.TERM !== 'dumb' ? new ProgressBar(path) : undefined;
}

/**
 * A progress bar on one line of standard error. It is erased whenever the process writes anything else to the terminal.
 */
export class ProgressBar {
  private readonly name: string;
  private nextDraw = performance.now() + FIRST_DRAW_MILLIS;
  private visible = false;
  /** False while other output has left a line unfinished, which the bar must not overwrite. */
  private atLineStart = true;
  private writeOwn: ((text: string) => unknown) | undefined;
  private readonly unhooks: (() => void)[] = [];

  constructor(path: string) {
    this.name = printable(basename(path));
  }

  update(share: number | undefined, bytes: number): void {
    const now = performance.now();
    if (now < this.nextDraw || !this.atLineStart || (showing ??= this.takeTerminal()) !== this) return;
    this.nextDraw = now + REDRAW_MILLIS;
    const filled = Math.round((share ?? 0) * BAR_CELLS);
    const bar =
      share === undefined ? '' : `[${'#'.repeat(filled).padEnd(BAR_CELLS, '-')}] ${Math.floor(share * 100)}% `;
    const line = `${bar}${(bytes / 1e6).toFixed(1)} MB of ${this.name}`;
    // The line is cut to the terminal's width, because a line that wraps could not be erased.
    this.writeOwn!(CLEAR_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
    this.visible = true;
  }

  remove(): void {
    if (showing !== this) return;
    this.clear();
    for (const unhook of this.unhooks.splice(0)) unhook();
    showing = undefined;
  }

  private clear(): void {
    if (this.visible) this.writeOwn!(CLEAR_LINE);
    this.visible = false;
  }

  private takeTerminal(): this {
    this.writeOwn = process.stderr.write.bind(process.stderr);
    for (const stream of [process.stdout, process.stderr].filter(({ isTTY }) => isTTY)) {
      const write = stream.write.bind(stream) as (...args: unknown[]) => boolean;
      stream.write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
        this.clear();
        if (chunk.length > 0) this.atLineStart = chunk.at(-1) === '\n' || chunk.at(-1) === 0x0a;
        return write(chunk, ...rest);
      };
      this.unhooks.push(() => void (stream.write = write));
    }
    const onExit = (): void => this.clear();
    process.once('exit', onExit);
    this.unhooks.push(() => void process.off('exit', onExit));
    return this;
  }
}
