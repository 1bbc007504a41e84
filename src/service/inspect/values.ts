import { avro } from '../../../connectors/formats/avro/avro.js';
import { bindFormat, NotYetDecodable } from '../../../connectors/formats/format.js';
import { json } from '../../../connectors/formats/json/json.js';
import type { JobContext } from '../../contracts/context.js';

/** As a job would write it: `name(options)`. */
export interface ValueFormat {
  readonly name: 'json' | 'avro';
  readonly options: string;
}

const decodeJson = json({ bigint: true }).decoder();

/** Undefined for what is not JSON. */
export function parsed(bytes: Buffer): unknown {
  try {
    return decodeJson(bytes, 0, bytes.length);
  } catch {
    return undefined;
  }
}

/** Finds the format that most of the payloads are in. The values of the others are undefined. */
export async function decodeValues(
  job: JobContext,
  topic: string,
  payloads: readonly Buffer[],
): Promise<{ format: ValueFormat | undefined; values: unknown[] }> {
  const most = (holds: (at: number) => boolean): boolean =>
    payloads.filter((_, at) => holds(at)).length * 2 >= payloads.length;
  const inJson = payloads.map(parsed);
  if (most((at) => inJson[at] !== undefined))
    return { format: { name: 'json', options: hasBigint(inJson) ? '{ bigint: true }' : '' }, values: inJson };
  // A registry's framing starts with a zero.
  if (job.schemaRegistry && most((at) => payloads[at]![0] === 0)) {
    const inAvro = await decodeAvro(job, topic, payloads);
    if (most((at) => inAvro[at] !== undefined)) return { format: { name: 'avro', options: '' }, values: inAvro };
  }
  return { format: undefined, values: [] };
}

function hasBigint(value: unknown): boolean {
  return typeof value === 'object' && value !== null ? Object.values(value).some(hasBigint) : typeof value === 'bigint';
}

async function decodeAvro(job: JobContext, topic: string, payloads: readonly Buffer[]): Promise<unknown[]> {
  const decode = (await bindFormat(avro(), job, { direction: 'read', topic, part: 'value' })).decoder();
  const values: unknown[] = [];
  while (values.length < payloads.length) {
    const bytes = payloads[values.length]!;
    try {
      values.push(decode(bytes, 0, bytes.length));
    } catch (error) {
      if (error instanceof NotYetDecodable) await error.ready;
      else values.push(undefined);
    }
  }
  return values;
}
