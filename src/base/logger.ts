import { printable } from './printable.js';

/**
 * Receives the log messages of the runtime and the connectors. A message is a few sentences at most, and must never
 * contain a secret.
 */
export interface Logger {
  debug(message: string): void;
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

export const LOG_FORMATS = ['text', 'json'] as const;
type LogFormat = (typeof LOG_FORMATS)[number];

/** The format is a setting of the whole process, because all loggers write to the same standard error. */
let chosenFormat: LogFormat | undefined;

export function useLogFormat(format: LogFormat): void {
  chosenFormat = format;
}

/** Returns the chosen format. The default is text if standard error is a terminal, and JSON otherwise. */
export function logFormat(): LogFormat {
  return chosenFormat ?? (process.stderr.isTTY ? 'text' : 'json');
}

/**
 * Creates a logger for messages of `level` and above. It writes to standard error, so standard output has only results.
 */
export function createLogger(level: LogLevel): Logger {
  const at =
    (own: LogLevel) =>
    (message: string): void => {
      if (LOG_LEVELS.indexOf(own) >= LOG_LEVELS.indexOf(level)) process.stderr.write(logLine(own, message));
    };
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

/** Formats a message as exactly one line, even if it contains line breaks. Only the JSON format includes `details`. */
export function logLine(level: LogLevel, message: string, details?: object): string {
  const time = new Date().toISOString();
  const line =
    logFormat() === 'json'
      ? JSON.stringify({ time, level, pid: process.pid, message, ...details })
      : `${time} ${level.toUpperCase().padEnd(5)} ${message.replaceAll('\n', '\\n')}`;
  // Escape the control characters and line separators that JSON.stringify leaves in. A JSON line stays valid JSON.
  return `${printable(line, 'json')}\n`;
}
