import { inspect } from 'node:util';
import { printableLines } from '../../base/printable.js';
import type { Operator, OperatorContext } from '../../contracts/operator.js';
import type { Sink } from '../../contracts/sink.js';

/**
 * Prints each record as a line on standard output. With several tasks, each line starts with its task's number, from 1.
 * On a terminal, control characters in records are escaped. A pipe or a file gets them unchanged.
 */
export function printSink(prefix: string | undefined): Sink<unknown> {
  const create = ({ subtask, parallelism }: OperatorContext<never>): Operator => {
    const tag = [prefix, parallelism > 1 && subtask + 1].filter(Boolean).join(':');
    const start = tag && `${tag}> `;
    const format = process.stdout.isTTY ? terminalLineOf : lineOf;
    let lines = '';
    const flush = (): void => {
      if (lines !== '') process.stdout.write(lines);
      lines = '';
    };
    return {
      record: (value) => void (lines += `${start}${format(value)}\n`),
      endOfBatch: flush,
      end: flush,
      close: flush,
    };
  };
  return { name: 'print', prepare: async () => create };
}

/**
 * Formats a string as it is, any other value as JSON, and a value that JSON cannot represent in Node's own notation.
 */
function lineOf(value: unknown): string {
  if (typeof value === 'string') return value;
  try {
    return JSON.stringify(value, refuseLossy) ?? String(value);
  } catch {
    return inspect(value, {
      depth: null,
      breakLength: Infinity,
      compact: true,
      maxArrayLength: null,
      maxStringLength: null,
    });
  }
}

function terminalLineOf(value: unknown): string {
  return printableLines(lineOf(value), typeof value === 'string' ? 'javascript' : 'json');
}

function refuseLossy(_name: string, value: unknown): unknown {
  const lossy = value instanceof Map || value instanceof Set || (typeof value === 'number' && !Number.isFinite(value));
  if (lossy) throw new TypeError('JSON cannot show this value');
  return value;
}
