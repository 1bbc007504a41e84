import { CONTENDERS } from '../harness/systems.js';
import { WORKLOADS } from '../workloads/workloads.js';
import type { Result } from './results.js';
import { TITLES } from './tables.js';

const WIDTH = 760;
const LEFT = 190;
const LONGEST_BAR = 500;
const TOP = 72;
const BAR = 14;
const GROUP = CONTENDERS.length * BAR + 12;

/** The chart paints its own background, so that it stays legible if the page's theme differs from the system's. */
const STYLE = `
  text { font: 12px system-ui, sans-serif; fill: #1f2328 }
  .title { font-size: 15px; font-weight: 600 }
  .paper { fill: #fff }
  .keyshed { fill: #0072b2 } .flink { fill: #e69f00 } .kafka-streams { fill: #8c959f }
  @media (prefers-color-scheme: dark) {
    text { fill: #e6edf3 }
    .paper { fill: #0d1117 }
    .keyshed { fill: #56b4e9 } .kafka-streams { fill: #6e7681 }
  }
`;

/** Draws the throughputs as SVG: a group of bars for each workload, all on one scale. */
export function asChart(all: readonly Result[]): string {
  const results = all.filter(({ system }) => system !== 'limit');
  const workloads = WORKLOADS.map(({ name }) => name).filter((name) => results.some((it) => it.workload === name));
  const scale = LONGEST_BAR / Math.max(...results.map((it) => it.recordsPerSecond));
  const height = TOP + workloads.length * GROUP + 4;
  const title = 'Thousand records a second, Kafka to Kafka, exactly once';

  const legend = CONTENDERS.flatMap((system, at) => [
    `<rect class="${system}" x="${LEFT + at * 100}" y="43" width="12" height="12"/>`,
    `<text x="${LEFT + at * 100 + 18}" y="53">${TITLES[system]}</text>`,
  ]);
  const groups = workloads.flatMap((workload, row) => [
    `<text x="${LEFT - 10}" y="${TOP + row * GROUP + BAR + 10}" text-anchor="end">${workload}</text>`,
    ...CONTENDERS.flatMap((system, at) => {
      const rate = results.find((it) => it.workload === workload && it.system === system)?.recordsPerSecond;
      const [y, width] = [TOP + row * GROUP + at * BAR, Math.round((rate ?? 0) * scale)];
      const label = rate === undefined ? 'no result' : Math.round(rate / 1000).toLocaleString('en-US');
      return [
        `<rect class="${system}" x="${LEFT}" y="${y}" width="${width}" height="${BAR - 2}"/>`,
        `<text x="${LEFT + width + 5}" y="${y + 10}">${label}</text>`,
      ];
    }),
  ]);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">`,
    `<title>${title}</title>`,
    `<style>${STYLE}</style>`,
    `<rect class="paper" width="${WIDTH}" height="${height}" rx="6"/>`,
    `<text class="title" x="${LEFT}" y="28">${title}</text>`,
    ...legend,
    ...groups,
    '</svg>\n',
  ].join('\n');
}
