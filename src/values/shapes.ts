import { USES_BEFORE_COMPILING } from './generated-code.js';

/** An object with more fields than this gets no shape. It probably serves as a map, whose names are data. */
const MAX_FIELDS = 64;
/** When the tree of shapes has this many nodes, it is dropped and a new one is started. */
const MAX_SHAPES = 4096;
/** An object with a longer field name gets no shape either. */
const LONGEST_NAME = 64;

/**
 * The ordered list of an object's field names. Shapes form a tree: the root has no names, and each edge adds one.
 * Objects with the same names thus get the same Shape, on which generated code can be cached.
 */
export class Shape {
  /** One slot for each PerShape. It holds a count of uses at first, and the generated function later. */
  readonly slots: unknown[] = [];
  /**
   * The name and the target of the edge that was followed last. Most nodes have only one edge, so this saves a look-up.
   */
  private name: string | undefined;
  private last: Shape | undefined;
  private edges: Map<string, Shape> | undefined;
  private cachedSpelling: Buffer | undefined;

  constructor(readonly names: readonly string[]) {}

  /** The field names as a JSON array, with all characters outside ASCII escaped. */
  get spelling(): Buffer {
    return (this.cachedSpelling ??= Buffer.from(JSON.stringify(this.names).replace(/[^ -~]/g, escaped)));
  }

  /** Returns the shape that has these names followed by `name`, or undefined if that would exceed a limit. */
  with(name: string): Shape | undefined {
    return name === this.name ? this.last : this.findOrAdd(name);
  }

  private findOrAdd(name: string): Shape | undefined {
    let next = this.edges?.get(name);
    if (!next) {
      if (this.names.length === MAX_FIELDS || name.length > LONGEST_NAME) return undefined;
      if (++shapeCount > MAX_SHAPES) [root, shapeCount] = [new Shape([]), 0];
      (this.edges ??= new Map()).set(name, (next = new Shape([...this.names, name])));
    }
    this.name = name;
    return (this.last = next);
  }
}

let root = new Shape([]);
let shapeCount = 0;
let slots = 0;

function escaped(char: string): string {
  return `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/**
 * Returns the shape of a plain object. Returns undefined for any other object, and for a plain one that has too many
 * fields, too long a field name or a field named `constructor`. This is faster than getting the object's prototype.
 */
export function shapeOf(value: object): Shape | undefined {
  if (value.constructor !== Object) return undefined;
  let shape: Shape | undefined = root;
  for (const name in value) {
    if (!Object.prototype.hasOwnProperty.call(value, name) || !(shape = shape.with(name))) return undefined;
  }
  return shape;
}

/**
 * Generates and caches one function for each shape that is used often. Code that names an object's fields reads them
 * several times faster than a general loop.
 */
export class PerShape<F> {
  private readonly slot = slots++;

  constructor(private readonly compile: (names: readonly string[]) => F | undefined) {}

  /**
   * Counts a use of the shape, and returns its function. Returns undefined until the shape has been used often enough.
   */
  for(shape: Shape): F | undefined {
    const held = shape.slots[this.slot];
    if (typeof held === 'function') return held as F;
    const uses = ((held as number | undefined) ?? 0) + 1;
    shape.slots[this.slot] = (uses === USES_BEFORE_COMPILING && this.compile(shape.names)) || uses;
    return undefined;
  }
}
