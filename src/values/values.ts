import { KeyshedError } from '../base/errors.js';
import { show } from '../base/show.js';
import { copyValue, type Replacer } from './copy-value.js';

/** Lets objects that are not plain data, such as instances of a class, be stored and cross exchanges. */
export interface Serializer<T> {
  /** Identifies the serializer. It is stored with each value, so it must not change while the job's state is in use. */
  readonly name: string;
  /** Returns true if this serializer handles the given object. */
  matches(value: object): boolean;
  /** Converts the object to plain data or bytes. The result may contain other objects that have a serializer. */
  serialize(value: T): unknown;
  /** Rebuilds the object from what `serialize` returned. */
  deserialize(data: never): T;
}

/**
 * The field that marks an object as a serializer's output. Its control character avoids clashes with users' field
 * names.
 */
export const SERIALIZER_TAG = '\u0000keyshed.serializer';

/**
 * Copies, packs and unpacks a job's values, using the serializers that the job has declared. Packing replaces each
 * object that has a serializer by plain data. If the job has no serializers, packing and unpacking do nothing.
 */
export class Values {
  private readonly copier: Replacer | undefined;

  constructor(private readonly serializers: readonly Serializer<unknown>[] = []) {
    if (serializers.length === 0) return;
    this.copier = (value, inner) => {
      const serializer = this.serializerOf(value);
      return serializer?.deserialize(inner(serializer.serialize(value)) as never);
    };
  }

  copy<T>(value: T): T {
    return copyValue(value, this.copier);
  }

  /** Returns the value as plain data. The result may share parts with `value`, so serialize it at once. */
  pack(value: unknown): unknown {
    return this.copier ? copyValue(value, this.packer) : value;
  }

  unpack(data: unknown): unknown {
    return this.copier ? copyValue(data, this.unpacker) : data;
  }

  private serializerOf(value: object): Serializer<unknown> | undefined {
    return this.serializers.find((serializer) => serializer.matches(value));
  }

  private readonly packer: Replacer = (value, inner) => {
    const serializer = this.serializerOf(value);
    return serializer && { [SERIALIZER_TAG]: serializer.name, data: inner(serializer.serialize(value)) };
  };

  private readonly unpacker: Replacer = (value, inner) => {
    if (!(SERIALIZER_TAG in value)) return undefined;
    const serializer = this.serializers.find(({ name }) => name === value[SERIALIZER_TAG]);
    if (serializer) return serializer.deserialize(inner((value as { data?: unknown }).data) as never);
    throw new KeyshedError(
      'PLAN_MISMATCH',
      `A stored value needs the serializer ${show(value[SERIALIZER_TAG])}. Pass its type to env.registerType.`,
    );
  };
}
