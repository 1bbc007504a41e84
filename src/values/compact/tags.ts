/*
 * The compact encoding. A value is a tag and what the comment beside it says. Numbers are little-endian, and a count
 * is one byte below 255, or else 255 and four bytes.
 *
 * A shape is the names of an object's fields. It is spelled out once in a message, and has a number from then on.
 */
export const NULL = 0;
export const UNDEFINED = 1;
export const FALSE = 2;
export const TRUE = 3;
/** Four bytes. */
export const INT = 4;
/** Eight bytes. */
export const DOUBLE = 5;
/** A count of bytes, and those. UTF-16 is for text with a lone surrogate, which UTF-8 would change. */
export const ASCII = 6;
export const UTF8 = 7;
export const UTF16 = 8;
export const BUFFER = 9;
/** The same, with a typed array in V8's format. */
export const TYPED_ARRAY = 10;
/** A count of values, and those. A map's and a dictionary's are key, value, key, value… */
export const ARRAY = 11;
export const SET = 12;
export const MAP = 13;
export const DICTIONARY = 14;
/** A missing item of a sparse array. */
export const HOLE = 15;
/** A count of bytes, the shape in them as a JSON array in ASCII, then the fields' values. */
export const NEW_SHAPE = 16;
/** The shape's number in one byte, then the fields' values. */
export const OBJECT = 17;
/** One value: the milliseconds, and the digits as text. */
export const DATE = 18;
export const BIGINT = 19;
/** This tag and those above it are the numbers from 0 to 127. */
export const SMALL = 128;

export const LONG_COUNT = 255;
