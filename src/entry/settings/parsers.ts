// A parser turns a setting's text into its value, or throws. `what` is the flag or variable that gave the text.
import { readFileSync } from 'node:fs';
import { invalidArgument } from '../../base/arguments.js';
import { type Duration, toMillis } from '../../base/duration.js';
import { KeyshedError } from '../../base/errors.js';

export type Parser<T> = (text: string, what: string) => T;

export const anyText: Parser<string> = (text, what) => {
  if (text === '') throw new KeyshedError('INVALID_ARGUMENT', `${what} is empty.`);
  return text;
};

export function oneOf<const T extends string>(choices: readonly T[]): Parser<T> {
  return (text, what) => {
    const choice = choices.find((known) => known === text.toLowerCase());
    if (!choice) throw invalidArgument(what, text, `one of ${choices.join(', ')}`);
    return choice;
  };
}

export const yesOrNo: Parser<boolean> = (text, what) => {
  if (!/^(true|false)$/i.test(text)) throw invalidArgument(what, text, 'true or false');
  return text.toLowerCase() === 'true';
};

export function wholeNumber(least: number, most: number): Parser<number> {
  return (text, what) => {
    if (/^\d+$/.test(text) && Number(text) >= least && Number(text) <= most) return Number(text);
    throw invalidArgument(what, text, `a whole number from ${least} to ${most}`);
  };
}

export const byteSize: Parser<number> = (text, what) => {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) ?([kmg])i?b?$/i.exec(text) ?? [];
  if (!unit) throw invalidArgument(what, text, 'a size such as 512kb, 128mb or 2gb');
  return Math.round(Number(amount) * 1024 ** ('kmg'.indexOf(unit.toLowerCase()) + 1));
};

export function duration(least: number): Parser<number> {
  return (text, what) => toMillis((Number(text) || text) as Duration, what, least);
}

export function listOf(text: string): string[] {
  return text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);
}

export const hostName: Parser<string> = (text, what) => {
  const [, name, ipv6] = /^(?:([\w.-]+)|\[?([\da-f.]*:[\da-f.]*:[\da-f:.]*)\]?)$/i.exec(text) ?? [];
  const host = name ?? ipv6;
  if (!host) throw invalidArgument(what, text, 'a name or an address with no port, such as 127.0.0.1 or 0.0.0.0');
  return host;
};

export const httpUrl: Parser<string> = (text, what) => {
  if (/^https?:\/\//i.test(text) && URL.canParse(text)) return text.trim();
  throw new KeyshedError(
    'INVALID_ARGUMENT',
    `${what} must be a URL that starts with http:// or https://. It is not shown, as it may hold a password.`,
  );
};

/** A token is sent in an HTTP header, so it may hold only visible ASCII characters. */
export const token: Parser<string> = (text, what) => {
  if (/^[\x21-\x7e]+$/.test(text.trim())) return text.trim();
  throw new KeyshedError('INVALID_ARGUMENT', `${what} must be one word of visible ASCII characters.`);
};

/** Reads the file at a path. The error does not show the path, in case the user gave the secret itself by mistake. */
export const fileText: Parser<string> = (path, what) => {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    const { code } = error as NodeJS.ErrnoException;
    throw new KeyshedError('INVALID_ARGUMENT', `${what} names a file that cannot be read (${code}).`);
  }
};

export const readablePath: Parser<string> = (path, what) => {
  fileText(path, what);
  return path;
};

export const pemFile: Parser<string> = (path, what) => {
  const text = fileText(path, what);
  if (text.includes('-----BEGIN ')) return text;
  throw new KeyshedError(
    'INVALID_ARGUMENT',
    `${what} names a file that is not PEM. Convert a JKS, PKCS #12 or DER file with keytool or openssl.`,
  );
};
