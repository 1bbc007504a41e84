#!/usr/bin/env node
// The entry point of the `keyshed` command.

import { CommanderError } from 'commander';
import { logFormat } from '../base/logger.js';
import { type Flags, Given } from '../entry/settings/given.js';
import { exitCodeOf, WRONG_USE } from './exit-codes.js';
import { describeFailure } from './failure-report.js';
import { createProgram } from './program.js';
import { exitOnUnhandledSignals } from './signals.js';

let runningCommand: { name: string; flags: Flags } | undefined;

function reportFailure(error: unknown): void {
  // Only `run` is a service, whose failure belongs in its JSON log. The other commands report to a person.
  const json = runningCommand?.name === 'run' && logFormat() === 'json';
  const stackTraces = new Given(runningCommand?.flags ?? {}).get('stackTraces') ?? false;
  process.stderr.write(describeFailure(error, { json, stackTraces }));
  process.exitCode = exitCodeOf(error);
}

/**
 * Exits explicitly, because a job file may have left timers or sockets open. The empty writes call back once all
 * earlier output has been flushed.
 */
function exit(): void {
  process.stdout.write('', () => process.stderr.write('', () => process.exit()));
}

exitOnUnhandledSignals();

// A reader of the output, such as `head`, may close the pipe early. Exit quietly then, with the code for SIGPIPE.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  process.exit(141);
});

// An uncaught error can come from a timer in the user's code, or from a promise that nobody awaits. Exit at once, so
// that nothing is committed after it.
process.once('uncaughtException', (error) => {
  reportFailure(error);
  process.exit();
});

try {
  await createProgram()
    .hook('preAction', (_, command) => void (runningCommand = { name: command.name(), flags: command.opts() }))
    .parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode && WRONG_USE;
  else reportFailure(error);
}
exit();
