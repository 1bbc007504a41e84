import { KeyshedError, messageOf } from '../../base/errors.js';
import { isInjected } from './other-variables.js';
import { anyText, fileText } from './parsers.js';
import { type Name, type Spelling, SPELLINGS, type ValueOf, variableOf } from './table.js';

/** Settings from the command line. They override the environment variables. */
export type Flags = { readonly [N in Name]?: ValueOf<N> extends boolean ? boolean : string };

interface Found {
  readonly spelling: Spelling;
  readonly text: string;
  /** The name of the flag or variable that gave the text. */
  readonly source: string;
}

/** Reads settings from flags and environment variables. It collects their problems, to report them all at once. */
export class Given {
  private readonly problems = new Set<string>();

  constructor(private readonly flags: Flags) {}

  /**
   * The setting's value. Undefined if the setting is not given, or if it is invalid, which is recorded as a problem.
   */
  get<N extends Name>(name: N): ValueOf<N> | undefined {
    const [found, other] = this.find(name);
    if (!found) return undefined;
    const { spelling, text, source } = found;
    if (other) return this.refuse(`${source} and ${other.source} are both set. Keep one.`);
    try {
      if (!spelling.inFile) return spelling.parse(text, source) as ValueOf<N>;
      const what = `The file of ${source}`;
      // Editors and `echo` end a file with a line break, which is no part of the secret.
      return spelling.parse(anyText(fileText(text, source).replace(/\r?\n$/, ''), what), what) as ValueOf<N>;
    } catch (error) {
      const message = messageOf(error);
      return this.refuse(message.includes(source) ? message : `${source}: ${message}`);
    }
  }

  /** Whether the setting is given. An invalid value counts as given, so that it is not also reported as missing. */
  has(name: Name): boolean {
    return this.find(name).length > 0;
  }

  /** The name of the flag or variable that gave the setting. If none did, the name of the setting's variable. */
  source(name: Name): string {
    return this.find(name)[0]?.source ?? variableOf(name);
  }

  /** Records a problem if `name` is given and any of `others` is not. */
  needs(name: Name, ...others: Name[]): void {
    const missing = others.filter((other) => !this.has(other)).map(variableOf);
    if (this.has(name) && missing.length > 0) this.refuse(`${this.source(name)} needs ${missing.join(' and ')} too.`);
  }

  /** Records a problem for each of `names` that is given. `reason` completes the sentence "… is set, but". */
  forbid(names: readonly Name[], reason: string): void {
    for (const name of names) if (this.has(name)) this.refuse(`${this.source(name)} is set, but ${reason}.`);
  }

  /** Records a problem, for `throwIfWrong` to report. */
  refuse(problem: string): undefined {
    this.problems.add(problem);
  }

  throwIfWrong(): void {
    const { size } = this.problems;
    if (size === 0) return;
    const heading = size > 1 ? [`The settings have ${size} problems:`] : [];
    throw new KeyshedError('INVALID_ARGUMENT', [...heading, ...this.problems].join('\n  - '));
  }

  private find(name: Name): Found[] {
    const spellings = SPELLINGS.filter((spelling) => spelling.name === name);
    const flagged = spellings.flatMap((spelling) => {
      const value = this.flags[spelling.key as Name];
      return value === undefined ? [] : [{ spelling, text: String(value), source: spelling.flag ?? spelling.variable }];
    });
    return flagged.length > 0 ? flagged : spellings.flatMap(inEnvironment);
  }
}

function inEnvironment(spelling: Spelling): Found[] {
  const { variable: source, secret, inFile } = spelling;
  const text = process.env[source] ?? '';
  // Compose files and shells leave a variable empty to unset it.
  if (text.trim() === '' || isInjected(source, text)) return [];
  return [{ spelling, text: secret === 'always' && !inFile ? text : text.trim(), source }];
}
