import { FieldStrings } from '../bytes/string-cache.js';
import { generate, literalName, USES_BEFORE_COMPILING } from '../generated-code.js';

/** The cache of builders is emptied when it reaches this size. */
const MAX_BUILDERS = 4096;

export interface ValueSource {
  /** Decodes the next value. `strings` is the string cache of the field that the value belongs to. */
  value(strings?: FieldStrings): unknown;
}

/**
 * Decodes objects of one shape, by reading a value for each field name in turn. It starts with general code, and
 * switches to generated code once the shape has been used often.
 */
export class ShapeBuilder {
  build = (source: ValueSource): object => this.buildSlowly(source);
  private uses = 0;

  constructor(private readonly names: readonly string[]) {}

  private buildSlowly(source: ValueSource): object {
    if (++this.uses === USES_BEFORE_COMPILING) {
      // With a single object literal, V8 need not look up each name and work out the object's hidden class.
      const fields = this.names.map((name, index) => `${literalName(name)}: source.value(s${index})`);
      const create = generate<(...strings: FieldStrings[]) => ShapeBuilder['build']>(
        this.names.map((_, index) => `s${index}`),
        `return (source) => ({${fields.join(', ')}});`,
      );
      this.build = create?.(...this.names.map(() => new FieldStrings())) ?? this.build;
    }
    return Object.fromEntries(this.names.map((name) => [name, source.value()]));
  }
}

const builders = new Map<string, ShapeBuilder>();

/** Returns the builder for a shape. `spelling` is the shape's field names as a JSON array. */
export function builderFor(spelling: string): ShapeBuilder {
  let builder = builders.get(spelling);
  if (builder) return builder;
  const names: unknown = JSON.parse(spelling);
  if (!Array.isArray(names) || !names.every((name) => typeof name === 'string'))
    throw new Error('a shape is not a list of names');
  if (builders.size === MAX_BUILDERS) builders.clear();
  builders.set(spelling, (builder = new ShapeBuilder(names)));
  return builder;
}
