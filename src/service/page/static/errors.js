import { stateBadge } from './badge.js';
import { byId, html, show } from './dom.js';
import { instant } from './format.js';

export function showErrors({ errors }) {
  const entryOf = ({ at, level, message, worker, task }) =>
    html(
      'li',
      html(
        'div',
        stateBadge(level),
        html('span.quiet', `${instant(at)} · ${task === null ? '' : `${task} on `}${worker}`),
      ),
      html('p', message),
    );
  show(byId('errors'), errors.length > 0 ? html('ol', errors.map(entryOf)) : html('p.quiet', 'There are none.'));
}
