/*
 * Text from records, files and servers can hold characters that a terminal acts on: they clear the screen, set the
 * window's title or reorder a line. The functions here replace such characters by escapes, so that they are shown.
 */

/** `'javascript'` writes escapes such as `\x1b` and `\u{202e}`. `'json'` writes `\u001b`, which keeps JSON valid. */
type Notation = 'javascript' | 'json';

/** Control characters, the line and paragraph separators, and the characters that override the direction of text. */
const CONTROLS = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;
const INVISIBLE = /[\p{C}\p{Zl}\p{Zp}]/gu;

/** Escapes every character that a terminal would act on, including line breaks and tabs. */
export function printable(text: string, notation: Notation = 'javascript'): string {
  return text.replace(CONTROLS, (char) => escapeOf(char, notation));
}

/** Like `printable`, but keeps line feeds and tabs, for text that is laid out with them. */
export function printableLines(text: string, notation: Notation = 'javascript'): string {
  return text.replace(CONTROLS, (char) => (char === '\n' || char === '\t' ? char : escapeOf(char, notation)));
}

/**
 * Like `printable`, but also escapes invisible characters, such as a zero-width space. Use it to quote a value in a
 * message, where such a character may be the very reason for the message.
 */
export function revealed(text: string, notation: Notation = 'javascript'): string {
  return text.replace(INVISIBLE, (char) => escapeOf(char, notation));
}

function escapeOf(char: string, notation: Notation): string {
  // This expression has no `u` flag, so it matches each half of a surrogate pair, as JSON requires.
  if (notation === 'json') return char.replace(/./gs, (unit) => `\\u${hex(unit.charCodeAt(0), 4)}`);
  const code = char.codePointAt(0)!;
  return code < 0x100 ? `\\x${hex(code, 2)}` : `\\u{${hex(code, 4)}}`;
}

function hex(code: number, digits: number): string {
  return code.toString(16).padStart(digits, '0');
}
