import { CALLS } from './calls.js';
import type { Entries } from './entry.js';
import { FUNCTIONS } from './functions.js';
import { LOOPS } from './loops.js';
import { ROLLING } from './rolling.js';
import { SOURCES } from './sources.js';
import { TRIGGERS } from './triggers.js';
import { TWO_STREAMS } from './two-streams.js';
import { VALUES } from './values.js';
import { WINDOWS } from './windows.js';

/** Every stateful operator. A new one needs an entry, and is then tested across restores and on the servers. */
export const CATALOGUE: Entries = {
  ...ROLLING,
  ...WINDOWS,
  ...TRIGGERS,
  ...TWO_STREAMS,
  ...FUNCTIONS,
  ...SOURCES,
  ...CALLS,
  ...LOOPS,
  ...VALUES,
};
