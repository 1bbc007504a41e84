// Charts of the job's recent history. Each answer has the whole history, so a newly opened page shows it at once.
import { byId, html, show } from './dom.js';
import { bytes, clock, compact, duration, rate } from './format.js';
import uPlot from './lib/uplot.js';

const HEIGHT = 132;
const MIN_SPAN_MILLIS = 30_000;
// The allowed distances between ticks on the y axis.
const BYTE_STEPS = Array.from({ length: 40 }, (_, power) => 2 ** power);
const WHOLE_STEPS = Array.from({ length: 13 }, (_, power) => [1, 2, 5].map((digit) => digit * 10 ** power)).flat();

/** `series` maps a field of a history point to the label of its line. */
const CHARTS = [
  { title: 'Throughput', format: rate, series: { inRate: 'in', outRate: 'out' } },
  { title: 'Lag', format: compact, series: { lag: 'offsets' } },
  { title: 'Checkpoint time', format: duration, series: { checkpointMillis: 'longest' } },
  { title: 'Checkpoint size', format: bytes, series: { checkpointBytes: 'all tasks' }, steps: BYTE_STEPS },
];

let updates;

export function showCharts({ history, at }) {
  updates ??= CHARTS.map(addChart);
  for (const update of updates) update(history.length > 0 ? history : [{ at }]);
}

/** Adds a chart to the page, and returns a function that updates the chart from a history. */
function addChart({ title, format, series, steps = WHOLE_STEPS }) {
  const [legend, area] = [html('span.legend'), html('div.plot', { role: 'img', 'aria-label': `${title} over time` })];
  byId('charts').append(html('figure.card', html('figcaption', html('h2', title), legend), area));

  // The legend shows the values under the pointer, or the latest values if the pointer is elsewhere.
  const showLegend = ({ data, cursor }) => {
    const entry = (label, line) =>
      html(`span.line-${line}`, `${label} `, html('b', format(data[line + 1].at(cursor.idx ?? -1))));
    show(legend, Object.values(series).map(entry));
  };
  const axis = { stroke: color('quiet'), font: `11px ${getComputedStyle(area).fontFamily}`, ticks: { show: false } };
  const fields = ['at', ...Object.keys(series)];
  const plot = new uPlot(
    {
      width: area.clientWidth,
      height: HEIGHT,
      ms: 1,
      padding: [8, 22, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false, y: false }, sync: { key: 'history' } },
      scales: {
        x: { time: false, range: (_, first, last) => [Math.min(first, last - MIN_SPAN_MILLIS), last] },
        y: { range: (_, _least, most) => [0, Math.max(most * 1.1, 2)] },
      },
      axes: [
        {
          ...axis,
          size: 22,
          space: 64,
          incrs: [10_000, 30_000, 60_000, 120_000, 300_000],
          grid: { show: false },
          values: labels(clock),
        },
        {
          ...axis,
          size: 54,
          space: 26,
          incrs: steps,
          grid: { stroke: color('line'), width: 1 },
          values: labels(format),
        },
      ],
      series: [
        {},
        ...Object.keys(series).map((_, line) => ({
          stroke: color(`series-${line}`),
          fill: line === 0 ? color('series-fill') : undefined,
          width: 1.75,
          points: { show: false },
        })),
      ],
      hooks: { setCursor: [showLegend], draw: [showLegend] },
    },
    fields.map(() => []),
    area,
  );
  new ResizeObserver(() => area.clientWidth && plot.setSize({ width: area.clientWidth, height: HEIGHT })).observe(area);
  matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => plot.redraw());
  return (history) => plot.setData(fields.map((field) => history.map((point) => point[field] ?? null)));
}

const labels = (format) => (_, ticks) => ticks.map((tick) => format(tick));

/** Returns a function that reads a CSS colour at each redraw, because a canvas does not follow the colour scheme. */
const color = (name) => () => getComputedStyle(document.body).getPropertyValue(`--${name}`);
