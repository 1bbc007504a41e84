// Finds the unions in which two branches can be read as the same JavaScript value, such as `int` and `long`. A sink
// cannot know which of the two such a value came from, so the job is warned.
import type { JobContext } from '../../../src/contracts/context.js';
import { isUnion, type Type, type UnionType } from './avsc.js';
import { comesBack } from './union-type.js';

/** The most unions that one warning describes. */
const MAX_LISTED = 10;
const NIL_UUID = '00000000-0000-0000-0000-000000000000';

/** Warns about a schema's ambiguous unions, if it has any. */
export type UnionWarning = (schema: Type, job: JobContext, topic: string) => void;

/** Returns the warning function for one format. It does not repeat a warning for each task of a job. */
export function unionWarning(formatName: string): UnionWarning {
  const given = new Set<string>();
  return (schema, job, topic) => {
    const found = [...ambiguitiesIn(schema, 'value', new Set())];
    if (found.length === 0) return;
    const listed = found.slice(0, MAX_LISTED);
    if (found.length > MAX_LISTED) listed.push(`and ${found.length - MAX_LISTED} more`);
    const message =
      `The Avro schema for topic ${topic} has union branches that cannot be told apart once they are read: ` +
      `${listed.join('; ')}. A value that fits both is written to the first, whichever it was read from. ` +
      `To keep the branch, give ${formatName} the option unions: 'wrapped', which reads and writes such a value as ` +
      '{ branchName: value }.';
    const key = `${job.jobName}\n${message}`;
    if (!given.has(key)) job.logger.warn(message);
    given.add(key);
  };
}

/** Describes each ambiguous union, such as `int and long in field shop.Order.id`. */
function* ambiguitiesIn(type: Type, place: string, seen: Set<Type>): Generator<string> {
  if (seen.has(type)) return;
  seen.add(type);
  if (isUnion(type)) {
    const pair = ambiguousPair(type);
    if (pair) yield `${pair.map((branch) => branch.conversion?.name ?? branch.branchName).join(' and ')} in ${place}`;
    for (const branch of type.types) yield* ambiguitiesIn(branch, place, seen);
  }
  if (type.typeName === 'array') yield* ambiguitiesIn(type.itemsType, place, seen);
  if (type.typeName === 'map') yield* ambiguitiesIn(type.valuesType, place, seen);
  for (const field of type.fields ?? []) {
    yield* ambiguitiesIn(field.type, `field ${type.branchName}.${field.name}`, seen);
  }
}

function ambiguousPair({ types, wrappers }: UnionType): [Type, Type] | undefined {
  const bare = types.filter((_, index) => wrappers[index] === undefined);
  const takesFrom = (a: Type, b: Type): boolean => samplesOf(b).some((value) => a._check(value) && comesBack(a, value));
  for (const [index, first] of bare.entries()) {
    const second = bare.slice(index + 1).find((other) => takesFrom(first, other) || takesFrom(other, first));
    if (second) return [first, second];
  }
  return undefined;
}

/**
 * Some values that a type is read as. If two types share any value, then one of them also has one of the other's
 * samples: zero is a value of every numeric type, and `string` and `bytes` have every text and every Buffer.
 */
function samplesOf(type: Type): readonly unknown[] {
  const { typeName, conversion } = type;
  if (conversion?.family === 'uuid') return [NIL_UUID];
  if (conversion) return [conversion.read((conversion.family === 'decimal' ? Buffer.of(0) : 0) as never)];
  if (typeName === 'enum') return type.symbols;
  if (typeName === 'fixed') return [Buffer.alloc(type.size)];
  return ['int', 'long', 'float', 'double'].includes(typeName) && comesBack(type, 0) ? [0] : [];
}
