import { revealed } from '../../base/printable.js';

/** Quotes text as a TypeScript string literal that is safe to print: invisible and control characters are escaped. */
export function quoted(text: string): string {
  return `'${revealed(text.replace(/['\\]/g, '\\$&'))}'`;
}

/** A key as text. Two keys have the same text only if they are equal, so the text also serves to compare keys. */
export function keyText(key: unknown): string {
  if (Array.isArray(key)) return `[${key.map(keyText).join(', ')}]`;
  if (key instanceof Buffer) return `0x${key.toString('hex')}`;
  return typeof key === 'string' ? quoted(key) : String(key);
}

const MAX_TEXT_LENGTH = 60;

export function shortened(text: string): string {
  return text.length > MAX_TEXT_LENGTH ? `${text.slice(0, MAX_TEXT_LENGTH).toWellFormed()}…` : text;
}

/** The property names and array indexes that lead to a field in a value. */
export type Path = readonly (string | number)[];

export function propertyName(step: string | number): string {
  return typeof step === 'number' || /^[A-Za-z_$][\w$]*$/.test(step) ? String(step) : quoted(step);
}

/** The code that reads a field from a record `r`, such as `r.user['first name'][0]`. */
export function accessOf(path: Path): string {
  return `r${path.map((step) => (propertyName(step) === step ? `.${step}` : `[${propertyName(step)}]`)).join('')}`;
}
