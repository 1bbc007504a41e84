import { type FieldKind, type FieldKinds, kindAtEnd, type PathStep } from '../../../src/keys/field-kinds.js';
import { isUnion, type Type } from './avsc.js';

const NUMBERS: Partial<Record<string, FieldKind>> = { int: 'whole', long: 'whole', float: 'double', double: 'double' };

/** Tells the job's aggregations which fields of a schema are decimals or longs. */
export function fieldKindsOf(schema: Type): FieldKinds {
  return (path) => kindsAt(schema, path);
}

function kindsAt(type: Type, path: readonly PathStep[]): FieldKind[] {
  const [step, ...rest] = path;
  if (isUnion(type)) {
    // A branch's value is either the field's value itself, or is wrapped in an object under the branch's name.
    return type.types.flatMap((branch) => [
      ...kindsAt(branch, path),
      ...(step?.name === branch.branchName ? kindsAt(branch, rest) : []),
    ]);
  }
  switch (type.typeName) {
    case 'null':
      return [];
    case 'record':
    case 'error': {
      const field = type.fields.find(({ name }) => name === step?.name);
      return field ? kindsAt(field.type, rest) : [];
    }
    case 'array':
      return step?.position === undefined ? [] : kindsAt(type.itemsType, rest);
    case 'map':
      return step ? kindsAt(type.valuesType, rest) : [];
    default:
      return kindAtEnd(type.conversion?.family === 'decimal' ? 'decimal' : (NUMBERS[type.typeName] ?? 'other'), path);
  }
}
