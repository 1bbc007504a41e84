#!/usr/bin/env node
import { CommanderError } from 'commander';
import { logFormat } from '../base/logger.js';
import { type Flags, Given } from '../entry/settings/given.js';
import { exitCodeOf, WRONG_USE } from './exit-codes.js';
import { describeFailure } from './failure-report.js';
import { createProgram } from './program.js';
import { endOnUnheardSignals } from './signals.js';

let chosen: { name: string; flags: Flags } | undefined;

function report(error: unknown): void {
  // Only `run` is a service, whose last words belong in its log. The other commands answer a person.
  const json = chosen?.name === 'run' && logFormat() === 'json';
  const stackTraces = new Given(chosen?.flags ?? {}).get('stackTraces') ?? false;
  process.stderr.write(describeFailure(error, { json, stackTraces }));
  process.exitCode = exitCodeOf(error);
}

/** A job file may have left timers or sockets of its own. Writing nothing waits for all that was written. */
function exit(): void {
  process.stdout.write('', () => process.stderr.write('', () => process.exit()));
}

endOnUnheardSignals();

// A reader such as `head` may leave early. Like other tools, stop there without a trace.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') throw error;
  process.exit(141);
});

// Such as from a timer of the user's, or a promise that nobody awaits. Nothing may be committed after it.
process.once('uncaughtException', (error) => {
  report(error);
  process.exit();
});

try {
  await createProgram()
    .hook('preAction', (_, command) => void (chosen = { name: command.name(), flags: command.opts() }))
    .parseAsync();
} catch (error) {
  if (error instanceof CommanderError) process.exitCode = error.exitCode && WRONG_USE;
  else report(error);
}
exit();
