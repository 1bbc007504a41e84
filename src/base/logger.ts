/** Where the runtime and the connectors report. A message is one sentence or a few, and never holds a secret. */
export interface Logger {
  debug(message: string): void;
  info(message: string): void;
  warn(message: string): void;
  error(message: string): void;
}

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** Writes messages of `level` and above to standard error, which leaves standard output to results. */
export function createLogger(level: LogLevel): Logger {
  const at =
    (own: LogLevel) =>
    (message: string): void => {
      if (LOG_LEVELS.indexOf(own) < LOG_LEVELS.indexOf(level)) return;
      process.stderr.write(`${new Date().toISOString()} ${own.toUpperCase().padEnd(5)} ${message}\n`);
    };
  return { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error') };
}
