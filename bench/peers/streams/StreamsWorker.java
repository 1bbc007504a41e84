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
    // The cache lies before stores in memory, so all it has to hold is what changes between two commits.
    settings.put("statestore.cache.max.bytes", 16 << 20);
    // Above what one poll gives, so that no partition is paused.
    settings.put("buffered.records.per.partition", 10_000);
    // A task with one input has no other to wait for.
    settings.put("max.task.idle.ms", -1);
    // Otherwise closed windows are looked for once a second, and only as a record comes, so the last would never be.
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
