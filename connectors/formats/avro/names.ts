// The rules for the names of Avro's records, enums, fixed types, fields and symbols. They follow Java's Avro.
import type { SchemaNode, Type } from './avsc.js';

/** Java allows the letters and digits of every script, where Avro's specification allows only those of ASCII. */
const VALID_NAME = /^[\p{L}_][\p{L}\p{Nd}_]*$/u;

/** The full name and the aliases of a record, an enum or a fixed type. */
export interface Naming {
  /** Undefined if the schema gives the type no name. Java refuses such a type, but avsc writes them. */
  readonly name: string | undefined;
  readonly aliases: readonly string[];
}

export function isValidName(name: string): boolean {
  return VALID_NAME.test(name);
}

/** Puts a name into a namespace, unless the name has a dot. The empty string stands for no namespace. */
export function fullName(name: string, namespace: string): string {
  if (name.includes('.')) return name.replace(/^\./, '');
  return namespace === '' ? name : `${namespace}.${name}`;
}

export function shortName(name: string): string {
  return name.slice(name.lastIndexOf('.') + 1);
}

/** The namespace of the type that `schema` defines, which the types defined inside it inherit. */
export function namespaceOf({ name, namespace }: SchemaNode, enclosing: string): string {
  if (typeof name === 'string' && name.includes('.')) return name.slice(0, name.lastIndexOf('.')).replace(/^\./, '');
  return typeof namespace === 'string' ? namespace : enclosing;
}

/** The aliases of a type or a field. An alias need not be a valid name, so it can stand for a writer's invalid one. */
export function aliasesOf({ aliases }: SchemaNode): string[] {
  return [aliases].flat().filter((alias) => typeof alias === 'string');
}

/** Whether the reader's type has the writer's name as its name or as an alias. Namespaces do not count. */
export function answersTo(reader: Naming, { name }: Type): boolean {
  if (name === undefined) return true;
  return [reader.name, ...reader.aliases].some((own) => own !== undefined && shortName(own) === shortName(name));
}
