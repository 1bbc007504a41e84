/*
 * The tags of the compact encoding, in which Keyshed stores values and sends them through exchanges.
 *
 * Each value starts with a one-byte tag. The comment on a tag says what follows it. Numbers are little-endian. A count
 * below 255 takes one byte; a larger count is the byte 255 followed by four bytes.
 *
 * A shape is the list of an object's field names. A message defines each shape once, at its first use. Shapes are
 * numbered from 0 in that order, and later objects refer to them by number.
 */
export const NULL = 0;
export const UNDEFINED = 1;
export const FALSE = 2;
export const TRUE = 3;
/** A signed 32-bit integer. */
export const INT = 4;
/** A 64-bit floating-point number. */
export const DOUBLE = 5;
/**
 * For these four tags: a count, then that many bytes. UTF-16 is used for text with a lone surrogate, which UTF-8 cannot
 * represent.
 */
export const ASCII = 6;
export const UTF8 = 7;
export const UTF16 = 8;
export const BUFFER = 9;
/** A count, then that many bytes, which hold a typed array in V8's serialization format. */
export const TYPED_ARRAY = 10;
/**
 * For these four tags: a count, then that many values. In a map or a dictionary, keys and values alternate. A
 * dictionary is a plain object that is written without a shape.
 */
export const ARRAY = 11;
export const SET = 12;
export const MAP = 13;
export const DICTIONARY = 14;
/** A missing item of a sparse array. */
export const HOLE = 15;
/**
 * An object that defines a shape: a count, that many bytes with the names as a JSON array in ASCII, then the fields'
 * values.
 */
export const NEW_SHAPE = 16;
/** An object of a known shape: the shape's number in one byte, then the fields' values. */
export const OBJECT = 17;
/** One value: for a Date its milliseconds since 1970, and for a bigint its decimal digits as a string. */
export const DATE = 18;
export const BIGINT = 19;
/** The tags from 128 to 255 stand for the integers from 0 to 127. Nothing follows them. */
export const SMALL = 128;

/** Not a tag. As the first byte of a count, it says that the count is in the next four bytes. */
export const LONG_COUNT = 255;
