import { MAX_NESTING, TooDeep } from '../limits.js';

/** Throws if the JSON is nested too deeply. Call it before parsing: millions of brackets take seconds and gigabytes. */
export function checkNesting(text: string): void {
  // Few records have enough brackets to need the scan.
  if (text.length <= MAX_NESTING || occurrences(text, '[') + occurrences(text, '{') <= MAX_NESTING) return;
  let depth = 0;
  let quoted = false;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') quoted = !quoted;
    else if (char === '\\') at++;
    else if (quoted) continue;
    else if (char === ']' || char === '}') depth--;
    else if ((char === '[' || char === '{') && ++depth > MAX_NESTING) throw new TooDeep('it');
  }
}

/** Counts `char` in the text, but stops once the count exceeds MAX_NESTING. */
function occurrences(text: string, char: string): number {
  let found = 0;
  for (let at = text.indexOf(char); at >= 0 && found <= MAX_NESTING; at = text.indexOf(char, at + 1)) found++;
  return found;
}
