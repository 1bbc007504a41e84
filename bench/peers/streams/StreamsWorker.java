import java.util.Properties;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;

/** Runs Kafka Streams with one stream thread. */
public final class StreamsWorker {
  public static void main(String[] args) {
    Job.serve(StreamsWorker::start);
  }

  private static Properties settings(Job job) {
    Properties settings = new Properties();
    settings.put("application.id", job.name);
    settings.put("bootstrap.servers", job.brokers);
    settings.put("processing.guarantee", "exactly_once_v2");
    settings.put("commit.interval.ms", job.commitMillis);
    settings.put("topology.optimization", "all");
    // The stores are in memory, so the cache only needs to hold what changes between two commits.
    settings.put("statestore.cache.max.bytes", 16 << 20);
    // This is more than one poll returns, so that no partition is paused.
    settings.put("buffered.records.per.partition", 10_000);
    // Each task has only one input, so it need not wait for another input to catch up.
    settings.put("max.task.idle.ms", -1);
    // By default, closed windows are looked for at most once a second, and only when a record arrives. The last windows
    // would then never be emitted.
    settings.put(StreamsConfig.InternalConfig.EMIT_INTERVAL_MS_KSTREAMS_WINDOWED_AGGREGATION, 0L);
    settings.put(StreamsConfig.mainConsumerPrefix("internal.leave.group.on.close"), true);
    Job.consumerSettings().forEach((name, value) -> settings.put(StreamsConfig.consumerPrefix((String) name), value));
    Job.producerSettings().forEach((name, value) -> settings.put(StreamsConfig.producerPrefix((String) name), value));
    return settings;
  }

  private static AutoCloseable start(Job job) {
    StreamsBuilder builder = new StreamsBuilder();
    new StreamsJobs(new StreamsTopics(builder, job), job).build();
    Properties settings = settings(job);
    KafkaStreams streams = new KafkaStreams(builder.build(settings), settings);
    streams.setUncaughtExceptionHandler(
        error -> {
          Job.fail(error);
          return null;
        });
    streams.start();
    return () -> {
      streams.close();
      streams.cleanUp();
    };
  }
}
