// The notice that says when the figures are out of date. It gives a fixed time and not a growing age, because screen
// readers announce each change of its text.
import { byId, html, show } from './dom.js';
import { clock, count } from './format.js';

export function showOutage(problem, shown) {
  const age = shown ? ` The figures below are old: they are from ${clock(shown.at)} UTC.` : '';
  document.body.classList.add('outdated');
  show(byId('notice'), html('p.bad', html('strong', problem), `${age} The page keeps trying.`));
}

export function showFresh({ tasks }) {
  const stale = tasks.filter(({ state }) => state === 'stale');
  const owners = [...new Set(stale.map(({ owner }) => owner))].join(', ');
  document.body.classList.remove('outdated');
  show(
    byId('notice'),
    stale.length > 0 &&
      html(
        'p.warn',
        html('strong', `The figures of ${count(stale.length, 'task')} are old.`),
        ` Nothing has been heard from ${owners} since ${clock(Math.max(...stale.map((task) => task.reportedAt)))} UTC.`,
        ' Such a worker has died, is blocked, or cannot reach Redis.',
      ),
  );
}
