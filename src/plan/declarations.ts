import type { FieldDeclaration } from '../contracts/source.js';
import type { PathStep } from '../keys/field-kinds.js';
import { kindsInType } from '../keys/type-info.js';
import type { GraphEdge } from './graph.js';

/**
 * Collects what is declared about one field of the records on these edges. It follows the field upstream through every
 * operator that passes it on, and asks each `returns` and each source on the way.
 *
 * Key types do not come from here. They are stored with a job's state, so they must not change when a schema does.
 */
export function declarationsOf(edges: readonly GraphEdge[], path: readonly PathStep[]): FieldDeclaration[] {
  return edges.flatMap(({ from, output }) => {
    const { type, work, inputs } = from;
    const own = type && output === undefined ? [{ kinds: new Set(kindsInType(type, path)) }] : [];
    if (work.role === 'source') return [...own, ...(work.source.declarationOf?.(path) ?? [])];
    const inInput = from.keepsType ? path : from.pathInInput?.(path, output);
    return inInput ? [...own, ...declarationsOf(inputs, inInput)] : own;
  });
}

/**
 * The `pathInInput` of an operator that passes its records on unchanged. Unlike `keepsType`, it does not pass a key
 * type on.
 */
export function samePath(path: readonly PathStep[]): readonly PathStep[] {
  return path;
}
