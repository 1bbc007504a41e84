/** A schema registry's framing is a zero byte and then the schema's id as a big-endian 32-bit integer. */
const HEADER_BYTES = 5;

/** If a message begins as a schema registry's serializers begin theirs, says so, and says how to read it. */
export function recognizeFraming(message: Buffer): string | undefined {
  // Ids are counted up from 1, so their first byte is zero too. That tells them from UTF-16, which also has zero bytes.
  if (message.length <= HEADER_BYTES || message[0] !== 0 || message[1] !== 0) return undefined;
  const framing = `it has a schema registry's framing, which is a zero byte and the schema id ${message.readInt32BE(1)}`;
  return '{['.includes(String.fromCharCode(message[HEADER_BYTES]!))
    ? `${framing}, and JSON Schema data follows. Read it with a format of your own that leaves out those ${HEADER_BYTES} bytes`
    : `${framing}. If the data is Avro, read it with avro(). Protobuf needs a format of your own`;
}
