import { html } from './dom.js';

const TONES = { running: 'good', restarting: 'warn', stale: 'warn', warn: 'warn', failed: 'bad', error: 'bad' };

/** A coloured badge for the state of a job or a task, or for the level of a problem. */
export const stateBadge = (state) => html(`span.badge.${TONES[state] ?? ''}`, state);
