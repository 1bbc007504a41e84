import { KeyshedError } from '../base/errors.js';
import { generate, literalName } from './generated-code.js';
import { PerShape, shapeOf } from './shapes.js';

/** Deeper values are refused, which also catches one that contains itself. */
export const MAX_DEPTH = 200;

export function tooDeep(): KeyshedError {
  return new KeyshedError(
    'UNSUPPORTED_VALUE',
    `A value contains itself, or is nested more than ${MAX_DEPTH} levels deep. Records and state must be trees.`,
  );
}

/** Gives what stands for an object in the copy, or undefined to have it copied as usual. `inner` copies its parts. */
export type Replacer = (value: object, inner: (part: unknown) => unknown) => unknown;

/**
 * A deep copy of plain data. Whatever keeps a record beyond the call that passed it, or gives it to two consumers,
 * copies it, so that a function which changes its input changes nothing else. Instances of other classes are shared.
 */
export function copyValue<T>(value: T, replace?: Replacer): T {
  return typeof value === 'object' && value !== null ? (copyObject(value, 0, replace) as T) : value;
}

type Copier = (value: object, depth: number, replace: Replacer | undefined, inner: typeof copyAt) => object;

const copiers = new PerShape((names) => {
  const fields = names.map((name) => {
    const field = `(field = value[${JSON.stringify(name)}])`;
    return `${literalName(name)}: typeof ${field} === 'object' ? inner(field, depth, replace) : field`;
  });
  return generate<Copier>(['value', 'depth', 'replace', 'inner'], `let field;\nreturn {${fields.join(', ')}};`);
});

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
      // Spreading keeps the object's hidden class, and flat records need nothing more.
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
