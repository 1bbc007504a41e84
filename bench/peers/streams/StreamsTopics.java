import java.time.Duration;
import java.util.Optional;
import java.util.Set;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.KStream;
import org.apache.kafka.streams.kstream.Produced;
import org.apache.kafka.streams.processor.PunctuationType;
import org.apache.kafka.streams.processor.api.ContextualFixedKeyProcessor;
import org.apache.kafka.streams.processor.api.FixedKeyProcessorContext;
import org.apache.kafka.streams.processor.api.FixedKeyRecord;

/** A job's source and sink. */
record StreamsTopics(StreamsBuilder builder, Job job) {
  <T> KStream<String, T> read(Codec<T> codec) {
    return builder
        .stream(job.input, Consumed.with(Serdes.String(), StreamsSerdes.of(codec)))
        .processValues(() -> new Counter<T>(job));
  }

  <T> void write(KStream<?, T> results, Class<T> type) {
    write(results, new Codec.Json<>(type));
  }

  <K, T> void write(KStream<K, T> results, Codec<T> codec) {
    results.to(job.output, Produced.with(StreamsSerdes.dropped(), StreamsSerdes.of(codec)));
  }

  /** Writes each reading straight to the partition of its key group, with no repartition topic. */
  void writeKeyed(KStream<String, Sensors.Reading> readings) {
    Produced<String, Sensors.Reading> byKeyGroup =
        Produced.with(
            Serdes.String(),
            StreamsSerdes.of(Codec.readings(job)),
            (topic, key, reading, partitions) -> Optional.of(Set.of(keyGroupOf(key) * partitions / Job.KEY_GROUPS)));
    readings.selectKey((key, reading) -> reading.sensor).to(job.output, byKeyGroup);
  }

  /** The same function as keyGroupOf in src/keys/key-groups.ts. */
  private static int keyGroupOf(String key) {
    int x = Integer.rotateLeft(key.hashCode() * 0xcc9e2d51, 15) * 0x1b873593;
    x = (Integer.rotateLeft(x, 13) * 5 + 0xe6546b64) ^ 4;
    x = (x ^ (x >>> 16)) * 0x85ebca6b;
    x = (x ^ (x >>> 13)) * 0xc2b2ae35;
    return (Math.abs(x ^ (x >>> 16)) & 0x7fffffff) % Job.KEY_GROUPS;
  }

  private static final class Counter<T> extends ContextualFixedKeyProcessor<String, T, T> {
    private final Job job;

    Counter(Job job) {
      this.job = job;
    }

    @Override
    public void init(FixedKeyProcessorContext<String, T> context) {
      super.init(context);
      // With exactly_once_v2, a commit covers all tasks of the thread, so only one task needs to ask for it.
      if (!job.hurriesAtTheEnd() || context.taskId().partition() != 0) return;
      context.schedule(
          Duration.ofMillis(job.caughtUpCommitMillis),
          PunctuationType.WALL_CLOCK_TIME,
          now -> {
            if (Job.drained()) context.commit();
          });
    }

    @Override
    public void process(FixedKeyRecord<String, T> record) {
      Job.count();
      context().forward(record);
    }
  }
}
