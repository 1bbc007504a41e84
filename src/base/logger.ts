/** Where the runtime and the connectors report. A message is one sentence or a few, and never holds a secret. */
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

/** All loggers share standard error, and so its format. */
let chosenFormat: LogFormat | undefined;

export function useLogFormat(format: LogFormat): void {
  chosenFormat = format;
}

/** Unless one was chosen: text for a person at a terminal, and JSON for whatever else collects the lines. */
export function logFormat(): LogFormat {
  return chosenFormat ?? (process.stderr.isTTY ? 'text' : 'json');
}

/** Writes messages of `level` and above to standard error, which leaves standard output to results. */
export function createLogger(level: LogLevel): Logger {
  const at =
    (own: LogLevel) =>
    (message: string): void => {
      if (LOG_LEVELS.indexOf(own) >= LOG_LEVELS.indexOf(level)) process.stderr.write(logLine(own, message));
    };
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}

/** One line, whatever the message holds. Only JSON has room for `details`. */
export function logLine(level: LogLevel, message: string, details?: object): string {
  const time = new Date().toISOString();
  const line =
    logFormat() === 'json'
      ? JSON.stringify({ time, level, pid: process.pid, message, ...details })
      : `${time} ${level.toUpperCase().padEnd(5)} ${message.replaceAll('\n', '\\n')}`;
  // JSON.stringify leaves some of these in, and its readers take this escape too.
  const escaped = (char: string): string => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`;
  return `${line.replace(/[\p{Cc}\u2028\u2029]/gu, escaped)}\n`;
}
