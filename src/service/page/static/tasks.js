import { stateBadge } from './badge.js';
import { byId, html, show } from './dom.js';
import { ago, instant, number, percent, rate } from './format.js';

/** The columns after the task's name, each as its heading, its CSS class, and a function that gives a task's cell. */
const COLUMNS = [
  ['State', '', ({ state }) => stateBadge(state)],
  ['Owner', '', ({ owner }) => owner ?? 'none'],
  ['In', 'right', ({ inRate }) => rate(inRate)],
  ['Out', 'right', ({ outRate }) => rate(outRate)],
  ['Lag', 'right', ({ lag }) => number(lag)],
  ['Backlog', 'right', ({ backlog }) => number(backlog)],
  ['Blocked', 'right', ({ backpressure }) => percent(backpressure)],
  [
    'Cache hits',
    'right',
    ({ cacheHits: hits, cacheMisses: misses }) => percent(hits + misses ? hits / (hits + misses) : null),
  ],
  ['Restarts', 'right', ({ restarts }) => number(restarts)],
  ['Watermark', '', ({ watermark }) => instant(watermark)],
  [
    'Last checkpoint',
    '',
    ({ checkpoint }, now) => (checkpoint ? `#${checkpoint.number}, ${ago(checkpoint.at, now)}` : 'none'),
  ],
];

export function showTasks({ tasks, at }) {
  const headings = [['Task', ''], ...COLUMNS].map(([name, style]) => html(`th.${style}`, { scope: 'col' }, name));
  const rowOf = (task) =>
    html(
      'tr',
      html('th', { scope: 'row' }, task.name),
      COLUMNS.map(([, style, cellOf]) => html(`td.${style}`, cellOf(task, at))),
    );
  show(byId('tasks'), html('table', html('thead', html('tr', headings)), html('tbody', tasks.map(rowOf))));
}
