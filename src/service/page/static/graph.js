// Draws the job's stages, chains, operators and exchanges with their rates. The boxes are HTML and not SVG, so that CSS
// can shorten long names.
import { byId, html, show, svg } from './dom.js';
import { compact, count, percent, rate } from './format.js';
import { layOut } from './graph-layout.js';

let cached = {};

export function showGraph(view) {
  const { stages, exchanges, diagnoses } = view;
  const [across, down] = layoutsOf(view);
  const layout = across.width <= Math.max(byId('graph').clientWidth, down.width) ? across : down;
  const isStalled = ({ id }) => diagnoses.some(({ stage, stalled }) => stalled && stage === id);
  show(
    byId('graph'),
    html(
      'div.drawing',
      { style: sized(layout) },
      arrows(layout, layout.lines),
      stages.map((stage, index) => stageOf(stage, layout.stages[index], isStalled(stage))),
      exchanges.map((exchange, index) => exchangeOf(exchange, layout.exchanges[index])),
    ),
  );
}

/** Caches the layouts, because the graph is redrawn every second with new rates, while its shape rarely changes. */
function layoutsOf(view) {
  const shape = JSON.stringify([
    view.stages.map(({ id, chains }) => [id, chains.map((chain) => chain.map(({ id, inputs }) => [id, inputs]))]),
    view.exchanges.map(({ fromStage, toStage }) => [fromStage, toStage]),
  ]);
  if (shape !== cached.shape) cached = { shape, layouts: layOut(view) };
  return cached.layouts;
}

function stageOf({ id, parallelism, slotSharingGroup, chains, totals }, layout, stalled) {
  const { inRate, outRate, backpressure } = totals;
  const blocked = backpressure >= 0.05 && `${percent(backpressure)} blocked`;
  const trouble = stalled ? 'stalled' : blocked;
  return html(
    `div.stage.${trouble ? 'warn' : ''}`,
    { style: placed(layout.box) },
    html(
      'div.head',
      { title: `Stage ${id}, in slot sharing group ${slotSharingGroup}` },
      html('div', html('h3', id), html('span.quiet', count(parallelism, 'task'))),
      html('div', html('span.quiet', `${rate(inRate)} in, ${rate(outRate)} out`), trouble && html('strong', trouble)),
    ),
    layout.chains.map((box) => html('div.chain', { style: placed(box) })),
    arrows(layout, layout.links),
    chains.flat().map((operator, index) => operatorOf(operator, layout.operators[index])),
  );
}

function operatorOf({ id, name, kind, stores, role, rate: flow }, box) {
  const detail = [name !== undefined && id, stores].filter(Boolean).join(' · ') || kind;
  return html(
    `div.operator.${role}`,
    { style: placed(box), title: `${name ?? id}\n${detail}` },
    html('div', html('span.name', name ?? id), flow !== null && html('span.rate', rate(flow))),
    html('div', html('span.quiet', detail)),
  );
}

function exchangeOf({ id, from, to, partitioning, rate: flow, backlog }, box) {
  return html(
    'div.exchange',
    { style: placed(box), title: `Exchange ${id}, from ${from} to ${to}. ${count(backlog, 'message')} waiting.` },
    html('div', html('span.name', partitioning), html('span.rate', rate(flow))),
    html('div', html('span.quiet', `${from} → ${to}`)),
    html('div', html('span.quiet', `backlog ${compact(backlog)}`)),
  );
}

function arrows({ width, height }, lines) {
  const arrow = ({ points, isQueue }) => {
    const [before, tip] = points.slice(-2);
    const degrees = (Math.atan2(tip.y - before.y, tip.x - before.x) * 180) / Math.PI;
    return [
      svg(`polyline.${isQueue ? 'queue' : ''}`, { points: points.map(({ x, y }) => `${x},${y}`).join(' ') }),
      svg('path', { d: 'M0 0l-7 -4v8z', transform: `translate(${tip.x} ${tip.y}) rotate(${degrees})` }),
    ];
  };
  return svg('svg', { width, height, 'aria-hidden': true }, lines.map(arrow));
}

const sized = ({ width, height }) => `width: ${width}px; height: ${height}px`;
const placed = (box) => `left: ${box.x}px; top: ${box.y}px; ${sized(box)}`;
