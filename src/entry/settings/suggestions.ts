import { createRequire } from 'node:module';

/** The known name that is closest to `name`, if it differs by at most two edits. */
export function nearName(name: string, known: readonly string[]): string | undefined {
  const { closest, distance } = createRequire(import.meta.url)(
    'fastest-levenshtein',
  ) as typeof import('fastest-levenshtein');
  const nearest = known.length > 0 ? closest(name, known) : undefined;
  return nearest !== undefined && distance(name, nearest) <= 2 ? nearest : undefined;
}

/** The first known name that contains all the words of `name`, as --kafka-brokers does for --brokers. */
export function fullerName(name: string, known: readonly string[]): string | undefined {
  const wordsOf = (text: string): string[] => text.split(/[-_]/);
  return known.find((other) => wordsOf(name).every((word) => wordsOf(other).includes(word)));
}
