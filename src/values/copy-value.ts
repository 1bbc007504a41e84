import { KeyshedError } from '../base/errors.js';
import { generate, literalName } from './generated-code.js';
import { PerShape, shapeOf } from './shapes.js';

/** The deepest nesting that a value may have. The limit also catches a value that contains itself. */
export const MAX_DEPTH = 200;

export function tooDeep(): KeyshedError {
  return new KeyshedError(
    'UNSUPPORTED_VALUE',
    `A value contains itself, or is nested more than ${MAX_DEPTH} levels deep. Records and state must be trees.`,
  );
}

/**
 * Lets the caller of `copyValue` treat some objects specially. It returns what should take the place of `value` in the
 * copy, or undefined to have the object copied as usual. It can call `inner` to copy the object's parts.
 */
export type Replacer = (value: object, inner: (part: unknown) => unknown) => unknown;

/**
 * Makes a deep copy of plain data, including Dates, Maps, Sets, Buffers and typed arrays. Instances of other classes
 * are not copied, so the copy shares them with the original.
 *
 * Code that keeps a record after the call that delivered it, or passes it to two consumers, must copy it. A user's
 * function can then modify its input without affecting anything else.
 */
export function copyValue<T>(value: T, replace?: Replacer): T {
  return typeof value === 'object' && value !== null ? (copyObject(value, 0, replace) as T) : value;
}

type Copier = (value: object, depth: number, replace: Replacer | undefined, inner: typeof copyAt) => object;

/** Generated functions that copy an object of one shape with a single object literal. */
const copiers = new PerShape((names) => {
  const fields = names.map((name) => {
    const field = `(field = value[${JSON.stringify(name)}])`;
    return `${literalName(name)}: typeof ${field} === 'object' ? inner(field, depth, replace) : field`;
  });
  return generate<Copier>(['value', 'depth', 'replace', 'inner'], `let field;\nreturn {${fields.join(', ')}};`);
});

/** Copies a value that is nested `depth` levels deep. */
function copyAt(value: unknown, depth: number, replace: Replacer | undefined): unknown {
  return typeof value === 'object' && value !== null ? copyObject(value, depth, replace) : value;
}

function copyObject(value: object, depth: number, replace: Replacer | undefined): unknown {
  if (depth++ > MAX_DEPTH) throw tooDeep();
  const replacement = replace && replaced(value, depth, replace);
  if (replacement !== undefined) return replacement;
  if (Array.isArray(value) && value.constructor === Array) return copyItems(value, depth, replace);
  const shape = shapeOf(value);
  const copy = shape && copiers.for(shape);
  if (copy) return copy(value, depth, replace, copyAt);
  switch (Object.getPrototypeOf(value)) {
    case Object.prototype: {
      // Spreading keeps V8's hidden class for the object, and already completes the copy of a flat record.
      const copy: Record<string, unknown> = { ...value };
      for (const name in copy) {
        const field = copy[name];
        if (typeof field === 'object' && field !== null) copy[name] = copyObject(field, depth, replace);
      }
      return copy;
    }
    case Array.prototype:
      return copyItems(value as unknown[], depth, replace);
    case Date.prototype:
      return new Date((value as Date).getTime());
    case Buffer.prototype:
      return Buffer.from(value as Buffer);
    case Map.prototype:
      return new Map(
        Array.from(value as Map<unknown, unknown>, ([k, v]) => [copyAt(k, depth, replace), copyAt(v, depth, replace)]),
      );
    case Set.prototype:
      return new Set(Array.from(value as Set<unknown>, (item) => copyAt(item, depth, replace)));
    default:
      return ArrayBuffer.isView(value) ? structuredClone(value) : value;
  }
}

function copyItems(items: readonly unknown[], depth: number, replace: Replacer | undefined): unknown[] {
  const copy = items.slice();
  for (let i = 0; i < copy.length; i++) if (typeof copy[i] === 'object') copy[i] = copyAt(copy[i], depth, replace);
  return copy;
}

function replaced(value: object, depth: number, replace: Replacer): unknown {
  return replace(value, (part) => copyAt(part, depth, replace));
}
