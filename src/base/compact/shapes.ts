/** Beyond these, names are taken for data, as in an object that serves as a map. */
const MAX_FIELDS = 64;
const MAX_SHAPES = 4096;
const LONGEST_NAME = 64;
/** Compiling costs as much as thousands of objects. */
const USES_BEFORE_COMPILING = 64;

/** The names of an object's fields, as a node in a tree with one name on each edge. */
export class Shape {
  /** The edge that was taken last. Most nodes have only one. */
  private name: string | undefined;
  private last: Shape | undefined;
  private edges: Map<string, Shape> | undefined;
  private spelled: Buffer | undefined;

  constructor(private readonly names: readonly string[]) {}

  /** A JSON array, in ASCII. */
  get spelling(): Buffer {
    const escape = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
    return (this.spelled ??= Buffer.from(JSON.stringify(this.names).replace(/[^ -~]/g, escape)));
  }

  with(name: string): Shape | undefined {
    return name === this.name ? this.last : this.turnTo(name);
  }

  private turnTo(name: string): Shape | undefined {
    let next = this.edges?.get(name);
    if (!next) {
      if (this.names.length === MAX_FIELDS || name.length > LONGEST_NAME) return undefined;
      if (++grown > MAX_SHAPES) [root, grown] = [new Shape([]), 0];
      (this.edges ??= new Map()).set(name, (next = new Shape([...this.names, name])));
    }
    this.name = name;
    return (this.last = next);
  }
}

let root = new Shape([]);
let grown = 0;

/** Undefined for an object with too many fields, too long a name, or a field that it inherits. */
export function shapeOf(fields: object): Shape | undefined {
  let shape: Shape | undefined = root;
  for (const name in fields) {
    if (!Object.prototype.hasOwnProperty.call(fields, name) || !(shape = shape.with(name))) return undefined;
  }
  return shape;
}

export interface ValueSource {
  value(): unknown;
}

/** Makes objects of one shape from the values that follow. */
export class ShapeBuilder {
  build = (source: ValueSource): object => this.buildSlowly(source);
  private uses = 0;

  constructor(private readonly names: readonly string[]) {}

  private buildSlowly(source: ValueSource): object {
    if (++this.uses === USES_BEFORE_COMPILING) this.compile();
    return Object.fromEntries(this.names.map((name) => [name, source.value()]));
  }

  /** One literal saves looking up each name and finding V8's hidden class. */
  private compile(): void {
    const fields = this.names.map((name) => `${literalName(name)}: source.value()`);
    try {
      // eslint-disable-next-line @typescript-eslint/no-implied-eval -- the source holds users' text only as string literals
      this.build = new Function('source', `return {${fields.join(', ')}};`) as ShapeBuilder['build'];
    } catch (error) {
      if (!(error instanceof EvalError)) throw error;
    }
  }
}

/** A field's name for generated code. A plain `"__proto__":` would set the prototype, not a field. */
export function literalName(name: string): string {
  return name === '__proto__' ? '["__proto__"]' : JSON.stringify(name);
}

const builders = new Map<string, ShapeBuilder>();

export function builderFor(text: string): ShapeBuilder {
  let builder = builders.get(text);
  if (builder) return builder;
  const names: unknown = JSON.parse(text);
  if (!Array.isArray(names) || !names.every((name) => typeof name === 'string'))
    throw new Error('a shape is not a list of names');
  if (builders.size === MAX_SHAPES) builders.clear();
  builders.set(text, (builder = new ShapeBuilder(names)));
  return builder;
}
