const SAMPLE_MILLIS = 100;

/** Runs one part of `npm run bench:state` in this process, and sends its time and memory to the parent process. */
export async function measure(run) {
  const rssMb = [];
  setInterval(() => rssMb.push(process.memoryUsage.rss() / 2 ** 20), SAMPLE_MILLIS).unref();
  const { seconds } = await run(JSON.parse(process.argv[2]));
  process.send({ seconds, peakRssMb: process.resourceUsage().maxRSS / 1024, rssMb }, () => process.exit());
}
