import { printable } from '../base/printable.js';

/** Lays rows out as lines of text under a heading. Numbers are aligned to the right, and text to the left. */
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
