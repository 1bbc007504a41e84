import { Ambiguity } from '../record-decoder.js';

/**
 * A kind of value, such as a date or a number, whose text means different things under different conventions. Each
 * convention is a Choice, such as 'dmy' or 'mdy'.
 *
 * Messages of errors thrown here complete a sentence that starts with `"column" holds "value", `.
 */
export interface Spelling<Choice extends string, Value> {
  /** The name of the option with which the user picks a choice. */
  readonly option: string;
  readonly choices: readonly Choice[];
  /** Returns undefined if the text is not a valid value under this choice. */
  read(text: string, choice: Choice): Value | undefined;
  describe(value: Value): string;
}

/** More characters than any number or date has. Longer text is refused before a regular expression runs on it. */
const LONGEST_VALUE = 400;

/** The choices that fit all of a column's samples. If the samples contradict each other, all choices are returned. */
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
      // The reader will report this value, with its line number.
    }
  }
  return left.length > 0 ? left : spelling.choices;
}

/**
 * Returns a function that reads a value under all `possible` choices, and throws an Ambiguity if they give different
 * results. `given` is true if the user picked the choice with an option.
 */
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

export function readAs<Choice extends string, Value>(
  spelling: Spelling<Choice, Value>,
  text: string,
  choice: Choice,
): Value | undefined {
  return text.length > LONGEST_VALUE ? undefined : spelling.read(plain(text), choice);
}

/**
 * Replaces full-width forms, special spaces and typographic minus signs by ASCII. Normalizing the whole text with NFKC
 * would also turn 2² into 22.
 */
function plain(text: string): string {
  if (/^[ -~]*$/.test(text)) return text;
  return text
    .replace(/[\uFF01-\uFF5E]/g, (char) => char.normalize('NFKC'))
    .replace(/\s/g, ' ')
    .replace(/[\u2212\u2013]/g, '-');
}
