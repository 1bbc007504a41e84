import type { TopicPartition } from '../../../../src/contracts/log.js';
import type { Producer } from '../records/checksum.js';
import { libraryRequest } from './kafkajs.js';
import { byTopic, type PartitionReply, type Request } from './request.js';
import { WireReader, WireWriter } from './wire.js';

const TRANSACTION_TIMEOUT_MS = 60_000;

/**
 * Starts a new producer epoch, which fences earlier writers with the same transactional id. With `current`, it succeeds
 * only if that epoch is still the latest, so a fenced writer cannot take the id back. It is encoded here because
 * kafkajs's version of the request has no field for `current`.
 */
export function initProducerId(
  transactionalId: string,
  current?: Producer,
): Request<{ code: number; producer: Producer }> {
  const noTags = 0;
  return {
    api: 'InitProducerId',
    encode: () =>
      new WireWriter()
        .int8(noTags)
        .compactString(transactionalId)
        .int32(TRANSACTION_TIMEOUT_MS)
        .int64(current?.id ?? -1)
        .int16(current?.epoch ?? -1)
        .int8(noTags)
        .finish(),
    decode(payload) {
      const reply = new WireReader(payload).skip(5); // The header's tags and the throttle time.
      return { code: reply.int16(), producer: { id: reply.int64(), epoch: reply.int16() } };
    },
  };
}

export function addPartitions(
  transactionalId: string,
  producer: Producer,
  partitions: readonly TopicPartition[],
): Request<PartitionReply[]> {
  const topics = byTopic(partitions).map(([topic, own]) => ({ topic, partitions: own.map((one) => one.partition) }));
  return libraryRequest(
    'AddPartitionsToTxn',
    { transactionalId, producerId: producer.id, producerEpoch: producer.epoch, topics },
    (reply: { errors: { topic: string; partitionErrors: { partition: number; errorCode: number }[] }[] }) =>
      reply.errors.flatMap(({ topic, partitionErrors }) =>
        partitionErrors.map(({ partition, errorCode }) => ({ topic, partition, code: errorCode })),
      ),
  );
}

/** Commits or aborts the open transaction. The reply is the error code. */
export function endTransaction(
  transactionalId: string,
  producer: Producer,
  outcome: 'commit' | 'abort',
): Request<number> {
  return libraryRequest(
    'EndTxn',
    {
      transactionalId,
      producerId: producer.id,
      producerEpoch: producer.epoch,
      transactionResult: outcome === 'commit',
    },
    (reply: { errorCode: number }) => reply.errorCode,
  );
}
