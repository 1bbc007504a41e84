// Computes the positions in the job's graph: first of the operators within each stage, then of the stages and
// exchanges.
import { Graph, layout } from './lib/dagre.js';

/** Sizes are in pixels. The font sizes and heights in graph.css must match them. */
const OPERATOR = { width: 252, height: 44 };
const EXCHANGE = { width: 176, height: 66 };
const STAGE = { head: 52, padding: 12 };
const CHAIN_PADDING = 6;

/**
 * Returns two layouts: one from left to right, and one from top to bottom. Their boxes are in the same order as the
 * view's stages, operators and exchanges. Positions inside a stage are relative to the stage's top left corner.
 */
export function layOut({ stages, exchanges }) {
  const insides = stages.map(layOutStage);
  const place = (id) => stages.findIndex((stage) => stage.id === id);
  // An exchange is a node and not an edge, as dagre misplaces an edge that leads back to its own stage.
  const nodes = [...insides, ...exchanges.map(() => EXCHANGE)].map(({ width, height }) => ({ width, height }));
  const edges = exchanges.flatMap(({ fromStage, toStage }, index) => [
    [place(fromStage), stages.length + index],
    [stages.length + index, place(toStage)],
  ]);
  return ['LR', 'TB'].map((rankdir) => {
    const { boxes, ...rest } = arrange({ rankdir, ranksep: 28, nodesep: 24, marginx: 2, marginy: 2 }, nodes, edges);
    return {
      ...rest,
      stages: insides.map((inside, index) => ({ ...inside, box: boxes[index] })),
      exchanges: boxes.slice(stages.length),
    };
  });
}

function layOutStage({ chains }) {
  const operators = chains.flatMap((chain, index) => chain.map((operator) => ({ ...operator, chain: index })));
  const links = operators.flatMap(({ inputs }, to) =>
    inputs.map((input) => [operators.findIndex(({ id }) => id === input), to]),
  );
  const { boxes, lines } = arrange(
    { rankdir: 'TB', ranksep: 20, nodesep: 12, edgesep: 8 },
    operators.map(({ chain }) => ({ ...OPERATOR, parent: `chain ${chain}` })),
    links,
  );
  const whole = boundingBox(boxes, CHAIN_PADDING);
  const [dx, dy] = [STAGE.padding - whole.x, STAGE.head + STAGE.padding - whole.y];
  const moved = (place) => ({ ...place, x: place.x + dx, y: place.y + dy });
  const boxesOf = (chain) => boxes.filter((_, index) => operators[index].chain === chain);
  return {
    width: whole.width + 2 * STAGE.padding,
    height: whole.height + 2 * STAGE.padding + STAGE.head,
    operators: boxes.map(moved),
    chains: chains.map((_, chain) => moved(boundingBox(boxesOf(chain), CHAIN_PADDING))),
    links: links.map(([from, to], index) => ({
      points: lines[index].points.map(moved),
      isQueue: operators[from].chain !== operators[to].chain,
    })),
  };
}

/**
 * Runs dagre. Nodes are named by their index, because dagre uses names as keys of plain objects, and a user's id could
 * be `constructor`.
 */
function arrange(options, nodes, edges) {
  // Dagre writes each edge's points into these objects.
  const lines = edges.map(() => ({}));
  const graph = new Graph({ multigraph: true, compound: true }).setGraph(options);
  nodes.forEach(({ parent, ...size }, index) => {
    graph.setNode(`${index}`, size);
    if (parent) graph.setNode(parent, {}).setParent(`${index}`, parent);
  });
  edges.forEach(([from, to], index) => graph.setEdge(`${from}`, `${to}`, lines[index], `edge ${index}`));
  layout(graph);
  const { width, height } = graph.graph();
  return {
    width,
    height,
    boxes: nodes.map((_, index) => boxOf(graph.node(`${index}`))),
    lines,
  };
}

/** Converts dagre's position, which is a node's centre, to the top left corner. */
function boxOf({ x, y, width, height }) {
  return { x: x - width / 2, y: y - height / 2, width, height };
}

function boundingBox(boxes, padding) {
  const [x, y] = ['x', 'y'].map((axis) => Math.min(...boxes.map((box) => box[axis])) - padding);
  const width = Math.max(...boxes.map((box) => box.x + box.width)) + padding - x;
  const height = Math.max(...boxes.map((box) => box.y + box.height)) + padding - y;
  return { x, y, width, height };
}
