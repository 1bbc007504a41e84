import { KeyshedError } from '../base/errors.js';
import { show } from '../base/show.js';
import { copyValue, type Replacer } from './copy-value.js';

/** Lets objects that are not plain data, such as instances of a class, be stored and cross exchanges. */
export interface Serializer<T> {
  /** Stored with each value, so it must stay the same for as long as the job's state is in use. */
  readonly name: string;
  /** Whether an object is one of those that it is for. */
  matches(value: object): boolean;
  /** Gives plain data, or bytes. It may hold other values that have a serializer. */
  serialize(value: T): unknown;
  deserialize(data: never): T;
}

/** Marks a packed object. The control character keeps it apart from the names of users' fields. */
export const SERIALIZER_TAG = '\u0000keyshed.serializer';

/** Copies and packs a job's values, with the serializers that the job has declared. With none, packing costs nothing. */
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

  /** Plain data to serialize at once. It may share parts with `value`. */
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
      `A stored value needs the serializer ${show(value[SERIALIZER_TAG])}. Declare its type with returns.`,
    );
  };
}
