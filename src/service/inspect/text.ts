/** A string literal for a terminal and for TypeScript alike: whatever is invisible, or steers a terminal, is escaped. */
export function quoted(text: string): string {
  const escaped = text.replace(/['\\]/g, '\\$&').replace(/[\p{C}\p{Zl}\p{Zp}]/gu, (char) => {
    const code = char.codePointAt(0)!;
    return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u{${code.toString(16)}}`;
  });
  return `'${escaped}'`;
}

/** Equal keys have the same text, and no others do. */
export function keyText(key: unknown): string {
  if (Array.isArray(key)) return `[${key.map(keyText).join(', ')}]`;
  if (key instanceof Buffer) return `0x${key.toString('hex')}`;
  return typeof key === 'string' ? quoted(key) : String(key);
}

const LONGEST = 60;

export function shortened(text: string): string {
  return text.length > LONGEST ? `${text.slice(0, LONGEST).toWellFormed()}…` : text;
}

export type Path = readonly (string | number)[];

export function propertyName(step: string | number): string {
  return typeof step === 'number' || /^[A-Za-z_$][\w$]*$/.test(step) ? String(step) : quoted(step);
}

/** `r.user['first name'][0]`. */
export function accessOf(path: Path): string {
  return `r${path.map((step) => (propertyName(step) === step ? `.${step}` : `[${propertyName(step)}]`)).join('')}`;
}
