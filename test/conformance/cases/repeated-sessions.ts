import type { Input } from '../case.js';

const DYNAMIC_GAPS: Record<string, (tag: number) => number> = {
  dynamicSession: (tag) => tag + 1,
  processingDynamicSession: (tag) => 2 * tag + 2,
};

/**
 * Removes the records on which Keyshed differs from Flink on purpose. Flink loses a merged session's contents when a
 * new record's own window equals that session, which is possible only with a dynamic gap. Keyshed keeps them. So a
 * record is removed if earlier records of its key already have its window's start and its window's end.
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
