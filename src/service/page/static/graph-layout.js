// Where the graph's parts lie: first the operators within each stage, and then the stages and exchanges.
import { Graph, layout } from './lib/dagre.js';

/** In pixels. graph.css fits the text to them. */
const OPERATOR = { width: 204, height: 44 };
const EXCHANGE = { width: 132, height: 58 };
const STAGE = { head: 52, padding: 12 };
const CHAIN_PADDING = 6;

/** Boxes and lines, in the order of the view's own lists. Those in a stage count from its corner. */
export function layOut({ stages, exchanges }, direction) {
  const insides = stages.map(layOutStage);
  const place = (id) => stages.findIndex((stage) => stage.id === id);
  const { boxes, lines, ...size } = arrange(
    { rankdir: direction, ranksep: 36, nodesep: 24, marginx: 2, marginy: 2 },
    insides.map(({ width, height }) => ({ width, height })),
    exchanges.map(({ fromStage, toStage }) => [place(fromStage), place(toStage), { ...EXCHANGE, labelpos: 'c' }]),
  );
  return {
    ...size,
    stages: insides.map((inside, index) => ({ ...inside, box: boxes[index] })),
    exchanges: lines.map((line) => ({ points: line.points, box: boxOf({ ...line, ...EXCHANGE }) })),
  };
}

function layOutStage({ chains }) {
  const operators = chains.flatMap((chain, index) => chain.map((operator) => ({ ...operator, chain: index })));
  const links = operators.flatMap(({ inputs }, to) =>
    inputs.map((input) => [operators.findIndex(({ id }) => id === input), to, {}]),
  );
  const hasChains = chains.length > 1;
  const { boxes, lines } = arrange(
    // Each rank of operators has ranks for the chains' borders around it, which take room too.
    { rankdir: 'TB', ranksep: hasChains ? 12 : 20, nodesep: 12, edgesep: 8 },
    operators.map(({ chain }) => ({ ...OPERATOR, parent: hasChains ? `chain ${chain}` : undefined })),
    links,
  );
  const whole = around(boxes, CHAIN_PADDING);
  const [dx, dy] = [STAGE.padding - whole.x, STAGE.head + STAGE.padding - whole.y];
  const moved = (place) => ({ ...place, x: place.x + dx, y: place.y + dy });
  const boxesOf = (chain) => boxes.filter((_, index) => operators[index].chain === chain);
  return {
    width: whole.width + 2 * STAGE.padding,
    height: whole.height + 2 * STAGE.padding + STAGE.head,
    operators: boxes.map(moved),
    chains: chains.map((_, chain) => moved(around(boxesOf(chain), CHAIN_PADDING))),
    links: links.map(([from, to], index) => ({
      points: lines[index].points.map(moved),
      isQueue: operators[from].chain !== operators[to].chain,
    })),
  };
}

/** Nodes go by their index, because dagre keeps them in plain objects and a user's id may be `constructor`. */
function arrange(options, nodes, edges) {
  const graph = new Graph({ multigraph: true, compound: true }).setGraph(options);
  nodes.forEach(({ parent, ...size }, index) => {
    graph.setNode(`${index}`, size);
    if (parent) graph.setNode(parent, {}).setParent(`${index}`, parent);
  });
  edges.forEach(([from, to, label], index) => graph.setEdge(`${from}`, `${to}`, label, `edge ${index}`));
  layout(graph);
  const { width, height } = graph.graph();
  return {
    width,
    height,
    boxes: nodes.map((_, index) => boxOf(graph.node(`${index}`))),
    lines: edges.map((edge) => edge[2]),
  };
}

/** Dagre gives centres. */
function boxOf({ x, y, width, height }) {
  return { x: x - width / 2, y: y - height / 2, width, height };
}

function around(boxes, padding) {
  const [x, y] = ['x', 'y'].map((axis) => Math.min(...boxes.map((box) => box[axis])) - padding);
  const width = Math.max(...boxes.map((box) => box.x + box.width)) + padding - x;
  const height = Math.max(...boxes.map((box) => box.y + box.height)) + padding - y;
  return { x, y, width, height };
}
