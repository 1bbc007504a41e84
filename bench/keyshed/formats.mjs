import { readFileSync } from 'node:fs';
import { json, plainAvro } from 'keyshed';

export function formatOf(format, schema) {
  if (format === 'json') return json();
  return plainAvro({
    schema: JSON.parse(readFileSync(new URL(`../workloads/${schema}.avsc`, import.meta.url))),
  });
}

/** Wraps a format so that it calls `count` for each decoded record. The peers count at the same place. */
export function counted(format, { count }) {
  return {
    name: format.name,
    encoder: () => format.encoder(),
    decoder() {
      const decode = format.decoder();
      return Object.assign((bytes, start, end) => count(decode(bytes, start, end)), { copies: decode.copies });
    },
  };
}
