import { avro } from '../../../connectors/formats/avro/avro.js';
import { bindFormat, NotYetDecodable } from '../../../connectors/formats/format.js';
import { json } from '../../../connectors/formats/json/json.js';
import type { JobContext } from '../../contracts/context.js';

/** A format, in the parts that the suggested code needs to write it as `name(options)`. */
export interface ValueFormat {
  readonly name: 'json' | 'avro';
  readonly options: string;
}

const decodeJson = json({ bigint: true }).decoder();

/** Parses JSON, or returns undefined if the bytes are not JSON. */
export function parsed(bytes: Buffer): unknown {
  try {
    return decodeJson(bytes, 0, bytes.length);
  } catch {
    return undefined;
  }
}

/**
 * Finds the format that at least half of the payloads are in, and decodes them. Payloads in another format give
 * undefined.
 */
export async function decodeValues(
  job: JobContext,
  topic: string,
  payloads: readonly Buffer[],
): Promise<{ format: ValueFormat | undefined; values: unknown[] }> {
  const holdsForMost = (holds: (at: number) => boolean): boolean =>
    payloads.filter((_, at) => holds(at)).length * 2 >= payloads.length;
  const inJson = payloads.map(parsed);
  if (holdsForMost((at) => inJson[at] !== undefined))
    return { format: { name: 'json', options: hasBigint(inJson) ? '{ bigint: true }' : '' }, values: inJson };
  // In the schema registry's wire format, every payload starts with a zero byte.
  if (job.schemaRegistry && holdsForMost((at) => payloads[at]![0] === 0)) {
    const inAvro = await decodeAvro(job, topic, payloads);
    if (holdsForMost((at) => inAvro[at] !== undefined))
      return { format: { name: 'avro', options: '' }, values: inAvro };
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
