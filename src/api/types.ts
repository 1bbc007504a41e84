import { BOOLEAN, DOUBLE, INT, LONG, STRING, TUPLE } from '../keys/key-type.js';

/** The Java types that a key can stand for. The type decides the hash, and so the key group. */
export const Types = { STRING, INT, LONG, DOUBLE, BOOLEAN, TUPLE } as const;
