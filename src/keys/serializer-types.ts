import { checkFunction, checkName } from '../base/arguments.js';
import { KeyshedError } from '../base/errors.js';
import { Mistake } from '../base/mistakes.js';
import { show } from '../base/show.js';
import { synchronous } from '../base/synchronous.js';
import type { Serializer } from '../values/values.js';
import { type AnyType, type TypeInfo, typeOf } from './type-info.js';

/**
 * Objects that a serializer of your own turns into plain data or bytes. It applies to every object in the job that its
 * `matches` accepts.
 */
export function custom<T>(serializer: Serializer<T>): TypeInfo<T> {
  return serializedBy(serializer, serializer);
}

/** `owner` is the class or serializer that the user passed. Serializers with the same owner count as one. */
type OwnedSerializer = Serializer<unknown> & { readonly owner: unknown };

function serializedBy<T>(serializer: Serializer<T>, owner: unknown): TypeInfo<T> {
  checkName(serializer?.name, 'The name of a serializer');
  for (const method of ['matches', 'serialize', 'deserialize'] as const)
    checkFunction(serializer[method], `The serializer's ${method}`);
  const { name } = serializer;
  const what = (method: string): string => `The ${method} of the serializer ${show(name)}`;
  const [matching, writing, reading] = [what('matches'), what('serialize'), what('deserialize')];
  const own: OwnedSerializer = {
    name,
    owner,
    matches: (value) => synchronous(serializer.matches(value), matching),
    serialize: (value) => returned(serializer.serialize(value as T), writing),
    deserialize: (data) => returned(serializer.deserialize(data), reading),
  };
  const info = typeOf<T>(name, (value) => typeof value === 'object' && value !== null && own.matches(value));
  return { ...info, serializers: [own] };
}

/** Refuses undefined from a user's serializer, where a forgotten `return` would otherwise lose the value unnoticed. */
function returned<R>(result: R, what: string): R {
  if (result !== undefined) return synchronous(result, what);
  throw new Mistake(`${what} returned undefined. It must return its result.`);
}

/**
 * An instance of exactly this class. Without a serializer its own fields are stored, and the constructor is not called
 * when it is read back. Instances are stored under the class's name, so do not rename a class that is in stored state.
 */
export function instanceOf<T extends object, Data>(
  type: abstract new (...args: never[]) => T,
  serializer?: {
    /** Turns an instance into plain data or bytes. */
    serialize(value: T): Data;
    /** Turns what `serialize` returned back into an instance. */
    deserialize(data: Data): T;
  },
): TypeInfo<T> {
  checkFunction(type, 'The class for Types.CLASS');
  for (const method of serializer ? (['serialize', 'deserialize'] as const) : [])
    checkFunction(serializer![method], `The serializer's ${method}`);
  const prototype = type.prototype as object;
  for (let level: unknown = type; !serializer && level !== Function.prototype; level = Object.getPrototypeOf(level)) {
    if (!/this\.#|\[native code\]/.test(String(level))) continue;
    throw new KeyshedError(
      'INVALID_ARGUMENT',
      `The class ${type.name} has #private or built-in members, which copying its fields would lose. Give Types.CLASS a serializer.`,
    );
  }
  const own: Serializer<T> = {
    name: type.name,
    matches: (value) => Object.getPrototypeOf(value) === prototype,
    serialize: (value) => (serializer ? serializer.serialize(value) : { ...value }),
    deserialize: (data: Data) =>
      serializer ? serializer.deserialize(data) : (Object.setPrototypeOf(data, prototype) as T),
  };
  return serializedBy(own, type);
}

/** The serializers in these types, without duplicates. Throws if two different ones have the same name. */
export function distinctSerializers(types: readonly AnyType[]): Serializer<unknown>[] {
  const byName = new Map<string, OwnedSerializer>();
  for (const serializer of types.flatMap((type) => type.serializers) as OwnedSerializer[]) {
    const known = byName.get(serializer.name) ?? serializer;
    if (known.owner !== serializer.owner) {
      throw new KeyshedError(
        'INVALID_PLAN',
        `Two serializers are named ${show(serializer.name)}. Give each its own name with Types.CUSTOM.`,
      );
    }
    byName.set(serializer.name, known);
  }
  return [...byName.values()];
}
