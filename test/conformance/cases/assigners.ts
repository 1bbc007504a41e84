// Random settings for window assigners.
import type { Params } from '../case.js';
import type { Random } from '../random.js';

export function tumbling(random: Random): Params {
  const size = random.int(1, 12);
  return { type: 'tumbling', size, offset: random.chance() ? 0 : random.int(1 - size, size - 1) };
}

/** The slide may be longer than the window, which leaves gaps. */
export function sliding(random: Random): Params {
  const slide = random.int(2, 7);
  const offset = random.chance() ? 0 : random.int(1 - slide, slide - 1);
  return { type: 'sliding', size: random.int(1, 12), slide, offset };
}

export const aligned = (random: Random): Params => random.pick([tumbling, sliding])(random);

export const session = (random: Random): Params => ({ type: 'session', size: random.int(1, 6) });

export const dynamicSession = (): Params => ({ type: 'dynamicSession' });

export const global = (): Params => ({ type: 'global' });

export const count = (random: Random): Params => ({ type: 'count', size: random.int(1, 5) });

export const slidingCount = (random: Random): Params => ({
  type: 'slidingCount',
  size: random.int(1, 5),
  slide: random.int(1, 5),
});

/**
 * The same windows in processing time, with all lengths doubled. A window's last millisecond is then odd and the clock
 * is always even, so the clock never stops exactly on a timer (see `processingTime` in scripts.ts).
 */
export function byClock({ type, ...lengths }: Params): Params {
  const doubled = Object.entries(lengths).map(([name, millis]) => [name, 2 * millis]);
  return { type: `processing${type[0].toUpperCase()}${type.slice(1)}`, ...Object.fromEntries(doubled) };
}
