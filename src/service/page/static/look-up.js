// The form for looking up a key's state, and the display of the result.
import { ask } from './api.js';
import { byId, html, show } from './dom.js';
import { count, instant } from './format.js';

const form = byId('look-up');
const answer = byId('state');
let job;
/** The job and operators that the form was built for. It is rebuilt only when they change. */
let builtFor;
/** Counts the requests, so that the answer to an outdated one is ignored. */
let latestRequest = 0;

export function showLookUp({ name, queryable }) {
  const next = JSON.stringify([name, queryable]);
  if (next === builtFor) return;
  [job, builtFor] = [name, next];
  latestRequest++;
  form.hidden = queryable.length === 0;
  form.elements.operator.replaceChildren(
    html('option', { value: '' }, 'All'),
    ...queryable.map(({ operator }) => html('option', { value: operator }, operator)),
  );
  const hint = form.hidden
    ? 'No operator of this job has keyed state.'
    : 'Write a string as it is, and any other key as JSON, such as 42 or ["a",1].';
  show(answer, html('p.quiet', hint));
}

form.addEventListener('submit', async (event) => {
  event.preventDefault();
  const request = ++latestRequest;
  show(answer, html('p.quiet', 'Looking it up…'));
  const content = await ask('state', { job, ...Object.fromEntries(new FormData(form)) }).then(
    ({ states }) => states.toSorted((a, b) => hasState(b) - hasState(a)).map(stateOf),
    ({ message }) => html('p.refusal', message),
  );
  if (request === latestRequest) show(answer, content);
});

const hasState = ({ items, timers }) => items.length + timers.length > 0;

function stateOf({ operator, stores, key, keyGroup, task, checkpoint, watermark, items, timers }) {
  const time = watermark === null ? '' : `, watermark ${instant(watermark)}`;
  return html(
    'article',
    html('h3', operator, html('small', stores)),
    html('p.quiet', `Key ${key}, in key group ${keyGroup} of ${task}. Checkpoint ${checkpoint}${time}.`),
    hasState({ items, timers })
      ? html('dl', items.map(itemOf), timers.map(timerOf))
      : html('p', 'It holds nothing for this key.'),
  );
}

function itemOf({ name, window, timestamp, kind, value, omitted, expiresAt }) {
  const lineOf = (item) => (kind === 'map' ? item : [item]).map((part) => JSON.stringify(part)).join(' → ');
  const lines = (kind === 'value' ? [value] : value).map(lineOf);
  if (omitted) lines.push(`and ${count(omitted, 'more item')}`);
  const at = timestamp !== undefined && ` at ${instant(timestamp)}`;
  const expiry = expiresAt !== undefined && `, until ${instant(expiresAt)}`;
  return [html('dt', html('b', name), at, windowOf(window), expiry), html('dd', lines.join('\n'))];
}

const EFFECTS = {
  fire: 'fires the window',
  trigger: 'calls the trigger',
  close: 'closes the window',
  expire: 'drops kept records',
};

function timerOf({ domain, time, window, effects }) {
  const due = time === null ? `the end of ${domain}` : `${instant(time)} in ${domain}`;
  const does = effects && `, ${effects.map((effect) => EFFECTS[effect]).join(' and ')}`;
  return [html('dt', html('b', 'timer'), windowOf(window)), html('dd', due, does)];
}

function windowOf(window) {
  if (!window) return null;
  return window.start === null
    ? ' of the global window'
    : ` of window ${instant(window.start)} to ${instant(window.end)}`;
}
