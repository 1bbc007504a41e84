// The workload `reinterpret-window`: sensors report once a second, and each one's readings are summed by the minute.

export const KEYS = 10_000;
export const PARTITIONS = 8;
export const WINDOW = 60_000;

const START = Date.UTC(2024, 0, 1);
const SITES = ['north', 'south', 'east', 'west'];

/** About 90 bytes as JSON. Temperatures are quarters, so their sums are exact in any order. */
export function readingAt(index) {
  // A multiplier that shares no factor with KEYS visits every sensor once a second, in scattered order.
  const sensor = (index * 7919) % KEYS;
  return {
    sensor: `sensor-${sensor}`,
    time: START + Math.floor((index * 1000) / KEYS),
    celsius: ((Math.imul(index, 0x9e3779b1) >>> 20) % 160) / 4,
    site: SITES[sensor % SITES.length],
    ok: index % 97 !== 0,
  };
}

/** Runs one system in this process, and reports what it cost to the parent, with its totals if it has them at hand. */
export async function measure(run) {
  const { seconds, totals } = await run(JSON.parse(process.argv[2]));
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const cost = { seconds, cpuSeconds: (userCPUTime + systemCPUTime) / 1e6, peakRssMb: maxRSS / 1024 };
  process.send({ ...cost, totals }, () => process.exit());
}
