import java.nio.charset.StandardCharsets;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.serialization.SerializationSchema;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.connector.base.DeliveryGuarantee;
import org.apache.flink.connector.kafka.sink.KafkaPartitioner;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchema;
import org.apache.flink.connector.kafka.sink.KafkaRecordSerializationSchemaBuilder;
import org.apache.flink.connector.kafka.sink.KafkaSink;
import org.apache.flink.connector.kafka.sink.TransactionNamingStrategy;
import org.apache.flink.connector.kafka.source.KafkaSource;
import org.apache.flink.connector.kafka.source.reader.deserializer.KafkaRecordDeserializationSchema;
import org.apache.flink.runtime.state.KeyGroupRangeAssignment;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.util.Collector;
import org.apache.kafka.clients.consumer.ConsumerRecord;

/** A job's source and sink. A sink gets the parallelism of its input, so that Flink chains the two. */
record FlinkTopics(StreamExecutionEnvironment env, Job job) {
  /** Reads the input topic. Event time is the Kafka timestamp, and watermarks are generated for each partition. */
  <T> DataStream<T> read(Class<T> type, Codec<T> codec, boolean watermarks) {
    KafkaSource<T> source =
        KafkaSource.<T>builder()
            .setBootstrapServers(job.brokers)
            .setTopics(job.input)
            .setGroupId(job.name)
            .setProperties(Job.consumerSettings())
            .setDeserializer(new Decoder<>(type, codec))
            .build();
    WatermarkStrategy<T> time =
        watermarks ? WatermarkStrategy.forMonotonousTimestamps() : WatermarkStrategy.noWatermarks();
    return env.fromSource(source, time, "input");
  }

  <T> void write(DataStream<T> results) {
    write(results, new Codec.Json<>(results.getType().getTypeClass()));
  }

  <T> void write(DataStream<T> results, Codec<T> codec) {
    sink(results, messages(codec).build());
  }

  /** Writes each reading straight to the partition of its key group, with no keyBy. */
  void writeKeyed(DataStream<Sensors.Reading> readings) {
    SerializationSchema<Sensors.Reading> keys = reading -> reading.sensor.getBytes(StandardCharsets.UTF_8);
    KafkaPartitioner<Sensors.Reading> byKeyGroup =
        (reading, key, value, topic, partitions) ->
            KeyGroupRangeAssignment.assignKeyToParallelOperator(reading.sensor, Job.KEY_GROUPS, partitions.length);
    sink(readings, messages(Codec.readings(job)).setKeySerializationSchema(keys).setPartitioner(byKeyGroup).build());
  }

  private <T> KafkaRecordSerializationSchemaBuilder<T> messages(Codec<T> codec) {
    return KafkaRecordSerializationSchema.<T>builder().setTopic(job.output)
        .setValueSerializationSchema(new Encoder<>(codec));
  }

  private <T> void sink(DataStream<T> results, KafkaRecordSerializationSchema<T> serializer) {
    KafkaSink<T> sink =
        KafkaSink.<T>builder()
            .setBootstrapServers(job.brokers)
            .setKafkaProducerConfig(Job.producerSettings())
            .setDeliveryGuarantee(DeliveryGuarantee.EXACTLY_ONCE)
            .setTransactionalIdPrefix(job.name)
            // Reuses a few transactional ids, instead of taking a new one for each checkpoint.
            .setTransactionNamingStrategy(TransactionNamingStrategy.POOLING)
            .setRecordSerializer(serializer)
            .build();
    results.sinkTo(sink).setParallelism(results.getParallelism());
  }

  private record Encoder<T>(Codec<T> codec) implements SerializationSchema<T> {
    @Override
    public byte[] serialize(T value) {
      return codec.encode(value);
    }
  }

  private record Decoder<T>(Class<T> type, Codec<T> codec) implements KafkaRecordDeserializationSchema<T> {
    @Override
    public void deserialize(ConsumerRecord<byte[], byte[]> message, Collector<T> out) {
      Job.count();
      out.collect(codec.decode(message.value()));
    }

    @Override
    public TypeInformation<T> getProducedType() {
      return Types.POJO(type);
    }
  }
}
