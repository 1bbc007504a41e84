import { html } from './dom.js';

const TONES = { running: 'good', restarting: 'warn', stale: 'warn', warn: 'warn', failed: 'bad', error: 'bad' };

/** For the state of a job or a task, or the level of a problem. */
export const stateBadge = (state) => html(`span.badge.${TONES[state] ?? ''}`, state);
