import { USES_BEFORE_COMPILING } from './generated-code.js';

/** Beyond these, names are taken for data, as in an object that serves as a map. */
const MAX_FIELDS = 64;
const MAX_SHAPES = 4096;
const LONGEST_NAME = 64;

/** The names of an object's fields, as a node in a tree with one name on each edge. */
export class Shape {
  /** For each PerShape: how often it has asked, and then what it made. */
  readonly slots: unknown[] = [];
  /** The edge that was taken last. Most nodes have only one. */
  private name: string | undefined;
  private last: Shape | undefined;
  private edges: Map<string, Shape> | undefined;
  private spelled: Buffer | undefined;

  constructor(readonly names: readonly string[]) {}

  /** A JSON array, in ASCII. */
  get spelling(): Buffer {
    return (this.spelled ??= Buffer.from(JSON.stringify(this.names).replace(/[^ -~]/g, escaped)));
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
let slots = 0;

function escaped(char: string): string {
  return `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
}

/**
 * The shape of a plain object. Undefined for any other, and for one with too many fields, too long a name or a field
 * named `constructor`. It is quicker than asking for the prototype.
 */
export function shapeOf(value: object): Shape | undefined {
  if (value.constructor !== Object) return undefined;
  let shape: Shape | undefined = root;
  for (const name in value) {
    if (!Object.prototype.hasOwnProperty.call(value, name) || !(shape = shape.with(name))) return undefined;
  }
  return shape;
}

/** A function for each common shape. Code of its own reads an object's fields several times faster than shared code. */
export class PerShape<F> {
  private readonly slot = slots++;

  constructor(private readonly compile: (names: readonly string[]) => F | undefined) {}

  /** Undefined until the shape has proved common. */
  for(shape: Shape): F | undefined {
    const held = shape.slots[this.slot];
    if (typeof held === 'function') return held as F;
    const uses = ((held as number | undefined) ?? 0) + 1;
    shape.slots[this.slot] = (uses === USES_BEFORE_COMPILING && this.compile(shape.names)) || uses;
    return undefined;
  }
}
