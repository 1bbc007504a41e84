import { readFileSync } from 'node:fs';
import { json, plainAvro } from 'keyshed';

export function formatOf(format, schema) {
  if (format === 'json') return json();
  return plainAvro({
    schema: JSON.parse(readFileSync(new URL(`../workloads/${schema}.avsc`, import.meta.url))),
  });
}
