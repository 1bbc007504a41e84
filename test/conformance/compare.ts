import { isDeepStrictEqual } from 'node:util';
import type { Case, Kind, Output } from './case.js';
import { runInKeyshed } from './keyshed/run.js';
import { stringify } from './wire.js';

export interface Difference {
  of: Case;
  flink: Output[];
  /** Keyshed's outputs, or the error's message if the job failed. */
  keyshed: Output[] | string;
}

/**
 * Prepares outputs for comparison. Values, timestamps, watermarks and order all count, except where the kind frees the
 * order.
 */
export function normalize({ order }: Kind, outputs: Output[]): Output[] {
  return order ? outputs.map(order) : outputs;
}

/** Runs a case in Keyshed. Returns the difference from Flink's outputs, or undefined if they are the same. */
export async function compare(of: Case, inFlink: Output[]): Promise<Difference | undefined> {
  const flink = normalize(of.kind, inFlink);
  const keyshed = await runInKeyshed(of).then((outputs) => normalize(of.kind, outputs), String);
  return isDeepStrictEqual(flink, keyshed) ? undefined : { of, flink, keyshed };
}

export function explain({ of, flink, keyshed }: Difference): string {
  const lines = [`${of.kind.name} ${stringify(of.params)}`, 'Script:', ...listed(of.script)];
  if (typeof keyshed === 'string') return [...lines, `Keyshed failed: ${keyshed}`].join('\n');
  const index = flink.findIndex((output, n) => !isDeepStrictEqual(output, keyshed[n]));
  const [expected = [], actual = []] = [flink[index], keyshed[index]];
  const place = expected.findIndex((event, n) => !isDeepStrictEqual(event, actual[n]));
  const first = place < 0 ? expected.length : place;
  lines.push(`Output ${index} in Flink:`, ...listed(expected, first));
  lines.push(`Output ${index} in Keyshed:`, ...listed(actual, first));
  return lines.join('\n');
}

function listed(items: readonly unknown[], marked?: number): string[] {
  return items.map((item, n) => `${n === marked ? '>' : ' '} ${stringify(item)}`);
}
