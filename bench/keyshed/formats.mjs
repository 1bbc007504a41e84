import { readFileSync } from 'node:fs';
import * as keyshed from 'keyshed';

export function formatOf(format, schema) {
  if (format === 'json') return keyshed.json();
  return keyshed.plainAvro({
    schema: JSON.parse(readFileSync(new URL(`../workloads/${schema}.avsc`, import.meta.url))),
  });
}
