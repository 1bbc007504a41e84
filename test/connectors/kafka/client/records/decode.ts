import { BatchCursor } from '../../../../../connectors/kafka/client/records/batch-cursor.js';
import { FetchedBatches } from '../../../../../connectors/kafka/client/records/fetched-batches.js';
import { drain, type ReadRecord } from '../../../../support/log-records.js';

export const SOURCE = { topic: 'flights', partition: 3 };

/** Reads the bytes as the answer to a fetch from the offset `from`. */
export function decode(bytes: Buffer, from = 0): ReadRecord[] {
  const fetched = new FetchedBatches(SOURCE, from, bytes, []);
  const batches = [];
  while (fetched.seek()) batches.push(fetched.take());
  if (fetched.fault !== undefined) throw fetched.fault;
  return drain(new BatchCursor(SOURCE, batches, from));
}
