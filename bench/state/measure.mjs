/** Runs one part of `npm run bench:state` in this process, and sends its time and memory to the parent process. */
export async function measure(run) {
  const { seconds } = await run(JSON.parse(process.argv[2]));
  process.send({ seconds, peakRssMb: process.resourceUsage().maxRSS / 1024 }, () => process.exit());
}
