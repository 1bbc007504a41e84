import type { Input } from '../case.js';

const DYNAMIC_GAPS: Record<string, (tag: number) => number> = {
  dynamicSession: (tag) => tag + 1,
  processingDynamicSession: (tag) => 2 * tag + 2,
};

/**
 * Flink loses what a merged session holds when a record's own window is exactly that session, which only a dynamic gap
 * allows. Keyshed keeps it, on purpose. So a record is left out if earlier ones of its key have its start and its end.
 */
export function withoutRepeatedSessions({ params, script }: Input): Input {
  const gapOf = DYNAMIC_GAPS[params.assigner.type];
  if (!gapOf) return { params, script };
  const seen = new Set<string>();
  let now = 0;
  const kept = script.filter((step) => {
    if ('processingTime' in step) now = step.processingTime;
    if (!('value' in step)) return true;
    const [key, , , tag] = step.value;
    const start = step.timestamp ?? now;
    const bounds = [`${key} from ${start}`, `${key} to ${start + gapOf(tag)}`];
    if (bounds.every((bound) => seen.has(bound))) return false;
    for (const bound of bounds) seen.add(bound);
    return true;
  });
  return { params, script: kept };
}
