import type { Operator, OperatorContext } from '../../contracts/operator.js';
import type { Sink } from '../../contracts/sink.js';

/**
 * Collects records in an array in this process. On recovery, the task removes the records that it had not committed.
 */
export function collectSink<T>(records: T[]): Sink<T> {
  const create = ({ restored, values }: OperatorContext<never>): Operator<T> => {
    records.length = (restored as number | undefined) ?? 0;
    return {
      record: (value) => void records.push(values.copy(value)),
      checkpoint: () => records.length,
    };
  };
  return { name: 'collect', prepare: async () => create };
}
