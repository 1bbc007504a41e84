import { byId, html, show, svg } from './dom.js';
import { count, number, percent } from './format.js';

export function showSkew({ stages }) {
  const keyed = stages.filter(({ skew }) => skew);
  show(byId('skew'), keyed.length > 0 ? keyed.map(skewOf) : html('p.quiet', 'No stage of this job has keyed state.'));
}

function skewOf({ id, parallelism, skew: { keyGroups, groupsPerBar, records, owners } }) {
  const byTask = Array(parallelism).fill(0);
  records.forEach((amount, bar) => (byTask[owners[bar]] += amount));
  const total = byTask.reduce((sum, amount) => sum + amount, 0);
  const [most, mostOfTask] = [Math.max(...records), Math.max(...byTask)];
  const groupsOf = (bar) =>
    groupsPerBar === 1
      ? `key group ${bar}`
      : `key groups ${bar * groupsPerBar} to ${Math.min((bar + 1) * groupsPerBar, keyGroups) - 1}`;
  const barOf = (amount, bar) => {
    const height = Math.max(2, (100 * amount) / most);
    return svg(
      `rect.${owners[bar] % 2 ? 'odd' : ''}`,
      { x: bar + 0.1, width: 0.8, y: 100 - height, height },
      svg('title', `${count(amount, 'record')} in ${groupsOf(bar)}, of ${id}[${owners[bar]}]`),
    );
  };
  const busiest =
    parallelism > 1 &&
    `The busiest task, ${id}[${byTask.indexOf(mostOfTask)}], has ${percent(mostOfTask / total)};` +
      ` an even share is ${percent(1 / parallelism)}.`;
  return html(
    'figure',
    html('h3', id),
    svg(
      'svg',
      { viewBox: `0 0 ${records.length} 100`, preserveAspectRatio: 'none', 'aria-hidden': true },
      records.map((amount, bar) => amount > 0 && barOf(amount, bar)),
    ),
    html('div.scale.quiet', html('span', '0'), html('span', number(keyGroups - 1))),
    html(
      'figcaption.quiet',
      total === 0
        ? 'It has had no record yet.'
        : [
            `Of ${count(total, 'record')}, ${percent(most / total)} are in ${groupsOf(records.indexOf(most))}.`,
            html('div', busiest),
          ],
    ),
  );
}
