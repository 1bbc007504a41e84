import { checkFunction, invalidArgument } from '../base/arguments.js';
import { Field, keyOfFields } from '../keys/field-path.js';
import { checkKeyType, type KeySpec, UNDECLARED } from '../keys/key-type.js';
import { sameSelector } from '../keys/same-selector.js';
import type { AnyType } from '../keys/type-info.js';
import type { GraphEdge } from '../plan/graph.js';

/** The type that `returns` declared for the records on these edges, if it is the same for all of them. */
export function declaredType(edges: readonly GraphEdge[]): AnyType | undefined {
  const [first, ...others] = edges.map(({ from, output }) =>
    output === undefined ? (from.type ?? (from.keepsType ? declaredType(from.inputs) : undefined)) : undefined,
  );
  return others.every((type) => type === first) ? first : undefined;
}

/** Parses the arguments of `keyBy` and similar methods: a selector or some fields, and then an optional key type. */
export function keyOf(method: string, args: readonly unknown[], edges: readonly GraphEdge[]): KeySpec {
  const last = args.at(-1);
  const hasType =
    args.length > 1 && (typeof args[0] === 'function' || (typeof last !== 'string' && typeof last !== 'number'));
  const type = checkKeyType(hasType ? (last as never) : undefined, `The key type of ${method}`);
  const keys = hasType ? args.slice(0, -1) : args;
  if (keys.length === 0)
    throw invalidArgument(`The key of ${method}`, undefined, 'a selector function, a position or a field path');
  if (keys.length === 1 && typeof keys[0] !== 'string' && typeof keys[0] !== 'number') {
    return { select: checkFunction(keys[0], `The key selector of ${method}`) as KeySpec['select'], type };
  }
  return keyOfFields(
    keys.map((path) => new Field(path as string, method, declaredType(edges))),
    type,
  );
}

/** Makes the edges send each record to the task that owns its key. */
export function hashed(edges: readonly GraphEdge[], key: KeySpec): GraphEdge[] {
  return edges.map((edge) => ({ ...edge, key, partitioning: { kind: 'hash' } }));
}

/** Like `hashed`, but adds no exchange for a stream that `reinterpretAsKeyedStream` has keyed by the same key. */
export function keyedBy(edges: readonly GraphEdge[], key: KeySpec): GraphEdge[] {
  return edges.flatMap((edge) => {
    const own = edge.partitioning?.kind === 'forward' ? edge.key : undefined;
    const same = own && sameSelector(own, key) && [own.type.name, UNDECLARED.name].includes(key.type.name);
    return same ? { ...edge, key: { ...own, select: key.select, fields: key.fields } } : hashed([edge], key);
  });
}

/** The edges into an operator with two inputs. */
export function bothInputs(first: readonly GraphEdge[], second: readonly GraphEdge[]): GraphEdge[] {
  return [...first, ...second.map((edge) => ({ ...edge, second: true }))];
}
