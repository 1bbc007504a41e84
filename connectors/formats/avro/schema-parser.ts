// Turns a schema's JSON into types. avsc's parser is not used, because it refuses names that Java's Avro writes, and
// puts names into generated code as they are.
import { isDeepStrictEqual } from 'node:util';
import { show } from '../../../src/base/show.js';
import { avsc, type Field, resolving, type SchemaNode, type Type, type TypeClass } from './avsc.js';
import { arrayType, hasFields, mapType } from './container-types.js';
import { enumType, fixedType } from './enum-and-fixed.js';
import { conversionOf } from './find-conversion.js';
import { logicalType } from './logical-type.js';
import { aliasesOf, fullName, isValidName, namespaceOf, type Naming, shortName } from './names.js';
import { type RecordType, recordType } from './record-type.js';
import { floatType, intType, longType, stringType } from './scalar-types.js';
import { unionType } from './union-type.js';
import type { AvroValueOptions } from './value-options.js';

const NAMED_KINDS: readonly unknown[] = ['record', 'error', 'enum', 'fixed'];

/** Where a schema defines a named type. `type` is set when the type has been made. */
interface Definition {
  readonly schema: SchemaNode;
  readonly namespace: string;
  type?: Type;
}

interface Classes {
  readonly primitives: ReadonlyMap<string, TypeClass>;
  readonly BigintLong: TypeClass;
  readonly Array: TypeClass;
  readonly Map: TypeClass;
  readonly Enum: ReturnType<typeof enumType>;
  readonly Fixed: ReturnType<typeof fixedType>;
  readonly Record: ReturnType<typeof recordType>;
  readonly Union: ReturnType<typeof unionType>;
  readonly Logical: ReturnType<typeof logicalType>;
}

let classes: Classes | undefined;

/**
 * Returns the type of the last of `schemas`. The others define named types that it uses.
 *
 * `lenient` is for a writer's schema. Names are then not checked, because Java can be told not to check them either.
 * Defaults are ignored, because reading never uses the writer's.
 */
export function parseSchemas(schemas: readonly unknown[], values: AvroValueOptions, lenient: boolean): Type {
  const parser = new SchemaParser(values, lenient);
  for (const schema of schemas) parser.findDefinitions(schema, '');
  const type = schemas.map((schema) => parser.typeOf(schema, '')).at(-1)!;
  // A default can hold values of any record, so the defaults are encoded only when all records have their fields.
  for (const record of parser.records) record.complete();
  return type;
}

class SchemaParser {
  readonly records: RecordType[] = [];
  private readonly classes = (classes ??= defineClasses());
  private readonly definitions = new Map<string, Definition>();

  constructor(
    private readonly values: AvroValueOptions,
    private readonly lenient: boolean,
  ) {}

  /** The first pass over a schema. It lets a name be used before its definition, as Java allows since Avro 1.12. */
  findDefinitions(schema: unknown, enclosing: string): void {
    if (Array.isArray(schema)) return schema.forEach((branch) => this.findDefinitions(branch, enclosing));
    if (!hasFields(schema)) return;
    if (schema.type === 'array') this.findDefinitions(schema.items, enclosing);
    if (schema.type === 'map') this.findDefinitions(schema.values, enclosing);
    if (!NAMED_KINDS.includes(schema.type)) return;
    const namespace = namespaceOf(schema, enclosing);
    if (schema.name !== undefined) this.define(schema, namespace);
    if (schema.type === 'record' || schema.type === 'error') {
      for (const field of fieldsOf(schema)) this.findDefinitions(field.type, namespace);
    }
  }

  typeOf(given: unknown, namespace: string): Type {
    if (given === undefined) throw new Error('a type is missing');
    if (given === null) throw new Error('invalid type: null (did you mean "null"?)');
    if (Array.isArray(given)) {
      const branches = given.map((branch) => this.typeOf(branch, namespace));
      return new this.classes.Union(branches, this.values.unions === 'wrapped');
    }
    if (typeof given === 'string') return this.primitive(given) ?? this.referenced(given, namespace);
    const schema = given as SchemaNode;
    const { type, name } = schema;
    if (typeof type !== 'string') throw new Error(`unknown type: ${show(hasFields(given) ? type : given)}`);
    if (type === 'array') return new this.classes.Array({ items: this.typeOf(schema.items, namespace) });
    if (type === 'map') return new this.classes.Map({ values: this.typeOf(schema.values, namespace) });
    if (NAMED_KINDS.includes(type)) {
      const own = namespaceOf(schema, namespace);
      return this.defined(
        typeof name === 'string' ? this.definitions.get(fullName(name, own))! : { schema, namespace: own },
      );
    }
    const primitive = this.primitive(type);
    // Java also accepts a reference in the form { "type": "a.Name" }.
    return primitive ? this.withLogicalType(primitive, schema) : this.referenced(type, namespace);
  }

  private define(schema: SchemaNode, namespace: string): void {
    if (typeof schema.name !== 'string') throw new Error(`invalid name: ${show(schema.name)}`);
    const name = fullName(schema.name, namespace);
    // The namespace is not checked: before Avro 1.12, Java allowed any text there, such as a name with dashes.
    this.checkName(shortName(name), 'name');
    if (this.primitive(name)) throw new Error(`cannot rename primitive type: ${show(name)}`);
    const earlier = this.definitions.get(name)?.schema;
    const content = (node: SchemaNode): object => ({ ...node, name, namespace, doc: undefined });
    if (!earlier) this.definitions.set(name, { schema, namespace });
    else if (!isDeepStrictEqual(content(earlier), content(schema))) throw new Error(`duplicate type name: ${name}`);
  }

  private primitive(name: string): Type | undefined {
    const { primitives, BigintLong } = this.classes;
    const Class = name === 'long' && this.values.longs === 'bigint' ? BigintLong : primitives.get(name);
    return Class && new Class();
  }

  /** As in Java, a short name that the enclosing namespace lacks may be that of a type with no namespace. */
  private referenced(name: string, namespace: string): Type {
    const definition = this.definitions.get(fullName(name, namespace)) ?? this.definitions.get(name);
    if (!definition) throw new Error(`undefined type name: ${fullName(name, namespace)}`);
    return this.defined(definition);
  }

  private defined(definition: Definition): Type {
    if (definition.type) return definition.type;
    const { schema, namespace } = definition;
    const naming: Naming = {
      name: typeof schema.name === 'string' ? fullName(schema.name, namespace) : undefined,
      aliases: aliasesOf(schema).map((alias) => fullName(alias, namespace)),
    };
    if (schema.type === 'enum') return (definition.type = this.enumOf(schema, naming));
    if (schema.type === 'fixed') return (definition.type = this.fixedOf(schema, naming));
    // The record is stored before its fields are made, because they may refer to it.
    const record = new this.classes.Record(naming, schema.type === 'error');
    definition.type = record;
    this.records.push(record);
    for (const field of fieldsOf(schema)) record.fields.push(this.fieldOf(field, namespace));
    checkDistinct(
      record.fields.map(({ name }) => name),
      `field name in ${record.branchName}`,
    );
    return record;
  }

  private fieldOf(field: SchemaNode, namespace: string): Field {
    return {
      name: this.checkName(field.name, 'field name'),
      type: this.typeOf(field.type, namespace),
      aliases: aliasesOf(field),
      default: this.lenient ? undefined : field.default,
    };
  }

  private enumOf(schema: SchemaNode, naming: Naming): Type {
    if (!Array.isArray(schema.symbols)) throw new Error(`invalid enum symbols: ${show(schema.symbols)}`);
    const symbols = schema.symbols.map((symbol) => this.checkName(symbol, 'symbol'));
    checkDistinct(symbols, `symbol in ${naming.name ?? 'an enum'}`);
    const fallback = symbols.find((symbol) => symbol === schema.default);
    // Java treats a default that is not text, such as null, as no default.
    if (fallback === undefined && typeof schema.default === 'string' && !this.lenient) {
      throw new Error(`the default ${show(schema.default)} is not a symbol of ${naming.name ?? 'its enum'}`);
    }
    return new this.classes.Enum(naming, symbols, fallback);
  }

  private fixedOf(schema: SchemaNode, naming: Naming): Type {
    const { size } = schema;
    if (typeof size !== 'number' || size !== (size | 0) || size < 0) {
      throw new Error(`invalid size of ${naming.name ?? 'a fixed type'}: ${show(size)}`);
    }
    return this.withLogicalType(new this.classes.Fixed(naming, size), schema);
  }

  private withLogicalType(stored: Type, schema: SchemaNode): Type {
    const conversion = this.values.logicalTypes === false ? undefined : conversionOf(schema);
    return conversion ? new this.classes.Logical(stored, conversion) : stored;
  }

  private checkName(name: unknown, what: string): string {
    if (typeof name === 'string' && (this.lenient || isValidName(name))) return name;
    throw new Error(
      `invalid ${what}: ${show(name)}; a name has letters, digits and _, and does not start with a digit`,
    );
  }
}

function fieldsOf({ name, fields }: SchemaNode): SchemaNode[] {
  if (Array.isArray(fields) && fields.every(hasFields)) return fields;
  throw new Error(`the fields of record ${show(name)} are not a list of objects`);
}

function checkDistinct(names: readonly string[], what: string): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(name)) throw new Error(`duplicate ${what}: ${name}`);
    seen.add(name);
  }
}

/** The classes extend avsc's, so they can be defined only once avsc is loaded. */
function defineClasses(): Classes {
  const { types } = avsc();
  const primitives = {
    null: types.NullType,
    boolean: types.BooleanType,
    int: intType(),
    long: longType(false),
    float: floatType(),
    double: types.DoubleType,
    bytes: types.BytesType,
    string: stringType(),
  };
  return {
    primitives: new Map(Object.entries(primitives).map(([name, Class]) => [name, resolving(Class)])),
    BigintLong: resolving(longType(true)),
    Array: resolving(arrayType()),
    Map: resolving(mapType()),
    Enum: enumType(),
    Fixed: fixedType(),
    Record: recordType(),
    Union: unionType(),
    Logical: logicalType(),
  };
}
