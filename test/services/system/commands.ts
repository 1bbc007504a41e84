import { execFile, type ExecFileOptions } from 'node:child_process';

/** A server or a tool could not be fetched or started. The message says why, so scripts show it without a stack. */
export class SetupError extends Error {
  override name = 'SetupError';
}

/** Progress goes to standard error, because scripts read the addresses from standard output. */
export function progress(message: string): void {
  process.stderr.write(`${message}\n`);
}

export function lastLines(text: string): string {
  return text.trimEnd().split('\n').slice(-20).join('\n');
}

/** Runs a command to its end and returns all that it printed. */
export function run(command: string, args: string[], options: ExecFileOptions = {}): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(command, args, { maxBuffer: 64 << 20, ...options, encoding: 'utf8' }, (error, stdout, stderr) => {
      if (error) reject(new SetupError(`${command} failed:\n${lastLines(stdout + stderr) || error.message}`));
      else resolve(stdout + stderr);
    });
  });
}

/** What a command prints, or nothing if it is missing or fails. */
export function tryRun(command: string, args: string[], options: ExecFileOptions = {}): Promise<string | undefined> {
  return run(command, args, options).catch(() => undefined);
}
