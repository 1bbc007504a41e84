/** Lines up rows under a heading: numbers to the right, text to the left.  */
export function table(heading: readonly string[], rows: readonly (readonly (string | number)[])[]): string[] {
  const texts = [heading, ...rows].map((row) =>
    row.map((cell) => (typeof cell === 'number' ? cell.toLocaleString('en-US') : printable(cell))),
  );
  const columns = heading.map((_, column) => ({
    width: Math.max(...texts.map((row) => row[column]!.length)),
    numeric: rows.every((row) => /^-?[\d.]+$/.test(String(row[column]))),
  }));
  return texts.map((row) =>
    columns
      .map(({ width, numeric }, column) => (numeric ? row[column]!.padStart(width) : row[column]!.padEnd(width)))
      .join('   ')
      .trimEnd(),
  );
}

/** Users' text for a terminal: control characters are shown, not obeyed. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
