import { inspect } from 'node:util';
import type { Operator, OperatorContext } from '../../contracts/operator.js';
import type { Sink } from '../../contracts/sink.js';

/** One line a record on standard output. As in Flink, a line starts with its task's number if there are several. */
export function printSink(prefix: string | undefined): Sink<unknown> {
  const create = ({ subtask, parallelism }: OperatorContext<never>): Operator => {
    const tag = [prefix, parallelism > 1 && subtask + 1].filter(Boolean).join(':');
    const start = tag && `${tag}> `;
    let lines = '';
    const flush = (): void => {
      if (lines !== '') process.stdout.write(lines);
      lines = '';
    };
    return {
      record: (value) => void (lines += `${start}${lineOf(value)}\n`),
      endOfBatch: flush,
      end: flush,
      close: flush,
    };
  };
  return { name: 'print', prepare: async () => create };
}

/** Text as it is, JSON where JSON can show the value, and otherwise Node's own notation. */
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

function refuseLossy(_name: string, value: unknown): unknown {
  const lossy = value instanceof Map || value instanceof Set || (typeof value === 'number' && !Number.isFinite(value));
  if (lossy) throw new TypeError('JSON cannot show this value');
  return value;
}
