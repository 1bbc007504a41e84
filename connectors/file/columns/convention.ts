import { Ambiguity } from '../record-decoder.js';

/** A kind of value that countries write in ways which look alike. Errors' messages go on from `"x" holds "y", `. */
export interface Spelling<Choice extends string, Value> {
  /** The option that names the way. */
  readonly option: string;
  readonly choices: readonly Choice[];
  /** Undefined if the text is no such value when written in that way. */
  read(text: string, choice: Choice): Value | undefined;
  describe(value: Value): string;
}

/** Longer than any number or date. Patterns never see more. */
const LONGEST_VALUE = 400;

/** The ways that fit all of a column's samples, or all ways if it mixes them. */
export function choicesThatFit<Choice extends string>(
  spelling: Spelling<Choice, unknown>,
  samples: readonly string[],
): readonly Choice[] {
  let left = spelling.choices;
  for (const text of new Set(samples)) {
    try {
      const fitting = spelling.choices.filter((choice) => readAs(spelling, text, choice) !== undefined);
      if (fitting.length > 0) left = left.filter((choice) => fitting.includes(choice));
    } catch {
      // The reader reports it, with its line.
    }
  }
  return left.length > 0 ? left : spelling.choices;
}

/** Reads a value on which all the `possible` ways agree. `given` says that the user named the way. */
export function readerFor<Choice extends string, Value>(
  spelling: Spelling<Choice, Value>,
  possible: readonly Choice[],
  given = false,
): (text: string) => Value | undefined {
  const option = (choice: Choice): string => `${spelling.option}: '${choice}'`;
  return (text) => {
    let value: Value | undefined;
    let chosen: Choice | undefined;
    for (const choice of possible) {
      const other = readAs(spelling, text, choice);
      if (other === undefined || other === value) continue;
      if (value !== undefined) {
        throw new Ambiguity(
          `which could be ${spelling.describe(value)} or ${spelling.describe(other)}; ` +
            `say which with ${option(chosen!)} or ${option(choice)}`,
        );
      }
      value = other;
      chosen = choice;
    }
    if (value !== undefined) return value;
    const needed = spelling.choices.find((choice) => readAs(spelling, text, choice) !== undefined);
    if (needed === undefined) return undefined;
    if (given) throw new Error(`which does not fit ${option(possible[0]!)}`);
    throw new Ambiguity(
      `which is not written as the rows at the top are; say which way is right with ${option(possible[0]!)} or ${option(needed)}`,
    );
  };
}

function readAs<Choice extends string, Value>(
  spelling: Spelling<Choice, Value>,
  text: string,
  choice: Choice,
): Value | undefined {
  return text.length > LONGEST_VALUE ? undefined : spelling.read(plain(text), choice);
}

/** Full-width forms, special spaces and the typographic minus as ASCII. NFKC would also turn 2² into 22. */
function plain(text: string): string {
  if (/^[ -~]*$/.test(text)) return text;
  return text
    .replace(/[\uFF01-\uFF5E]/g, (char) => char.normalize('NFKC'))
    .replace(/\s/g, ' ')
    .replace(/[\u2212\u2013]/g, '-');
}
