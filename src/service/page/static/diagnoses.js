// Shows what holds the watermark back, and the remedy. Below the headline, the sentences come from the server, and are
// the same as in `keyshed status` and the log.
import { byId, html, show } from './dom.js';

/**
 * The headline for each cause. `origin` is the partition, source or writer that the diagnosis traced the watermark to.
 */
const HEADLINES = {
  flowing: () => 'Event time is moving',
  lagging: (origin) => `Event time is catching up with ${origin}`,
  paused: (origin) => `Reading ${origin} is paused until other inputs catch up`,
  quiet: (origin) => `Event time is held back by ${origin}`,
  'no-input': (origin) => `Event time waits for records from ${origin}`,
  timestamps: (origin) => `Event time is held back by the timestamps of ${origin}`,
  'time-unit': () => 'The timestamps do not look like milliseconds',
  'no-watermarks': (origin) => `Event time cannot start: no watermark comes from ${origin}`,
  'not-running': () => 'Event time is held back by a task that does not run',
  writer: (origin) => `Event time is held back by ${origin}`,
};

/** The headline and text to show in each state of the job, if there is no diagnosis. */
const NOTHING_WAITS = {
  starting: ['The job is starting', 'It connects, waits for its input to exist, or moves its state.'],
  running: ['Nothing waits for a watermark', 'No window or event-time timer of this job is open.'],
  ended: ['The job has ended', 'It has read all its input, and all its windows have fired.'],
  stopped: ['The job is stopped', 'Event time goes on when it is started again.'],
  failed: ['The job has failed', 'Its recent errors, below, say why.'],
};

export function showDiagnoses({ diagnoses, state }) {
  // All stages whose watermark is moving would get the same card. Show one at most, and only if no stage is held back.
  const held = diagnoses.filter(({ cause }) => cause !== 'flowing');
  const cards = (held.length > 0 ? held : diagnoses.slice(0, 1)).map(cardOf);
  const [headline, text] = NOTHING_WAITS[state];
  const tone = state === 'failed' ? 'bad' : '';
  show(
    byId('diagnoses'),
    cards.length > 0 ? cards : html(`article.card.${tone}`, html('h2', headline), html('p', text)),
  );
}

/** Wraps each timestamp in a `time` element, so that the line does not break at a dash in the date. */
function withWholeTimes(text) {
  return text.split(/(\d{4}-\d\d-\d\dT[\d:.]+Z)/).map((part, index) => (index % 2 ? html('time', part) : part));
}

function cardOf({ cause, stalled, path, summary, reason, remedy }) {
  const flows = cause === 'flowing';
  const places = path.toReversed().map((place) => html('li', html('span', place)));
  return html(
    `article.card.${stalled || cause === 'time-unit' ? 'warn' : flows ? 'good' : ''}`,
    html('h2', HEADLINES[cause](path.at(-1)), stalled && html('span.badge.warn', 'stalled')),
    [summary, reason].map((text) => html('p', withWholeTimes(text))),
    !flows && html('p.remedy', html('strong', 'What to do: '), remedy),
    html('ol.path', { 'aria-label': 'The way of the watermark, from its origin' }, places),
  );
}
