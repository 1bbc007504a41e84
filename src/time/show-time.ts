/** Formats a time as ISO 8601 in UTC. A time that a Date cannot hold, such as Infinity, is shown as a number. */
export function showTime(millis: number): string {
  const date = new Date(millis);
  return Number.isNaN(date.getTime()) ? String(millis) : date.toISOString().replace('.000Z', 'Z');
}

/** Formats a length of time, rounded to one unit, such as `45s` or `3m`. */
export function showAge(millis: number): string {
  const seconds = Math.max(0, Math.round(millis / 1000));
  if (seconds < 120) return `${seconds}s`;
  if (seconds < 2 * 3600) return `${Math.round(seconds / 60)}m`;
  return seconds < 2 * 86_400 ? `${Math.round(seconds / 3600)}h` : `${Math.round(seconds / 86_400)}d`;
}
