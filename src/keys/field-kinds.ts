/**
 * What a schema or a type says that a field holds, as far as comparing and adding its values depends on it. `whole`
 * stands for ints and longs. `other` includes text that is not a decimal.
 */
export type FieldKind = 'decimal' | 'whole' | 'double' | 'other';

/**
 * One step of a path. An object is indexed by `name`, and a tuple by `position`, which is set if the name spells one.
 */
export interface PathStep {
  readonly name: string;
  readonly position: number | undefined;
  /** Set for the path `0`, which names the record itself if the record has no fields. */
  readonly orWhole?: boolean;
}

/**
 * Looks a path up in one schema. The result is empty if the schema has no such field, and has several kinds if the
 * field is a union.
 */
export type FieldKinds = (path: readonly PathStep[]) => FieldKind[];

/** The result of a look-up that has reached a type with no fields. `rest` is the part of the path that is left. */
export function kindAtEnd(kind: FieldKind, rest: readonly PathStep[]): FieldKind[] {
  return rest.length === 0 || rest[0]!.orWhole ? [kind] : [];
}
