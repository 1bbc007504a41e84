import type { Logger } from '../../base/logger.js';
import { show } from '../../base/show.js';
import type { Link, Step } from '../../plan/plan.js';

/**
 * Notices when the two inputs of a keyed operator have keys of different types, such as 42 and '42', which never match.
 * Such keys mostly go to different tasks, so all of the operator's tasks in a process share one watch.
 */
class KeyTypeWatch {
  /** For the first and the second input, one key of each type that it has had. */
  private readonly samples: [unknown[], unknown[]] = [[], []];
  warned = false;

  /** Notes a key of the first (0) or second (1) input. Returns a warning if no key of the other input has its type. */
  note(input: 0 | 1, key: unknown): string | undefined {
    const [own, others] = [this.samples[input], this.samples[1 - input]!];
    // A tuple that has a null shows only some of its types, so a later tuple may still be worth keeping.
    if (own.some((sample) => sameType(sample, key, false))) return undefined;
    own.push(Array.isArray(key) ? structuredClone(key) : key);
    if (others.length === 0 || others.some((other) => sameType(other, key, true))) return undefined;
    this.warned = true;
    const [first, second] = input === 0 ? [key, others[0]] : [others[0], key];
    return (
      `the first input has keys of type ${typeName(first)}, such as ${show(first)}, and the second has keys of type ` +
      `${typeName(second)}, such as ${show(second)}. Keys of different types never match. Key both inputs by ` +
      'functions that return the same type, such as (record) => String(record.id).'
    );
  }
}

const watches = new WeakMap<Step, KeyTypeWatch>();

/**
 * Returns the link with a key selector that also watches the keys' types, if it leads to a step with two keyed inputs.
 */
export function watchingKeyTypes(step: Step, link: Link, logger: Logger): Link {
  const { key } = link;
  if (!key || !step.node.keyed || !step.inputs.some((input) => input.second && input.key)) return link;
  const watch = watches.get(step) ?? new KeyTypeWatch();
  watches.set(step, watch);
  let lastType: string | undefined;
  const select = (value: unknown): unknown => {
    const selected = key.select(value);
    if (typeof selected === lastType || watch.warned) return selected;
    // An invalid key is left for the key type to refuse.
    if (!isKey(selected)) return selected;
    if (!Array.isArray(selected)) lastType = typeof selected;
    const problem = watch.note(link.second ? 1 : 0, selected);
    if (problem) logger.warn(`In ${step.label}, ${problem}`);
    return selected;
  };
  return { ...link, key: { ...key, select } };
}

function isKey(value: unknown): boolean {
  if (Array.isArray(value)) return value.every((part) => part === null || isKey(part));
  return typeof value === 'string' || typeof value === 'boolean' || isNumeric(value);
}

/** A number and a bigint of the same value are the same key. */
function isNumeric(value: unknown): boolean {
  return typeof value === 'number' || typeof value === 'bigint';
}

/** Compares the types of two keys. A null in the tuple `b` fits any type, and one in `a` does if `nullInAFits`. */
function sameType(a: unknown, b: unknown, nullInAFits: boolean): boolean {
  if (b === null || a === null) return b === null || nullInAFits;
  if (!Array.isArray(a) || !Array.isArray(b)) return typeof a === typeof b || (isNumeric(a) && isNumeric(b));
  return a.length === b.length && a.every((part, position) => sameType(part, b[position], nullInAFits));
}

function typeName(key: unknown): string {
  if (Array.isArray(key)) return `[${key.map(typeName).join(', ')}]`;
  return key === null ? 'null' : typeof key;
}
