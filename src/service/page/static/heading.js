// The list of jobs, and the title of the chosen job. The choice is kept in the URL's fragment, so that it can be linked
// to and survives a reload.
import { byId, html, show } from './dom.js';
import { clock, count } from './format.js';
import { stateBadge } from './badge.js';

export const chosenJob = () => new URLSearchParams(location.hash.slice(1)).get('job') ?? undefined;

export function showJobs(jobs, current) {
  const link = (job) =>
    html('a', { href: `#${new URLSearchParams({ job })}`, 'aria-current': job === current ? 'page' : null }, job);
  show(byId('jobs'), jobs.map(link));
}

export function showTitle({ name, state, mode, workers, tasks, worker, at }) {
  const facts = [
    mode === 'kafka' ? 'On Kafka' : 'Embedded',
    `${count(tasks.length, 'task')} on ${count(workers, 'worker')}`,
    `seen from ${worker} at ${clock(at)} UTC`,
  ];
  document.title = `${name} · Keyshed`;
  show(byId('title'), html('h1', name), stateBadge(state), html('p.quiet', facts.join(' · ')));
}
