/** Runs a part of `npm run bench:state` in this process, and reports what it cost to the parent. */
export async function measure(run) {
  const { seconds } = await run(JSON.parse(process.argv[2]));
  const { userCPUTime, systemCPUTime, maxRSS } = process.resourceUsage();
  const cost = { seconds, cpuSeconds: (userCPUTime + systemCPUTime) / 1e6, peakRssMb: maxRSS / 1024 };
  process.send(cost, () => process.exit());
}
